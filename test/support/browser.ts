import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";
import { expect } from "vitest";
import { githubTest as worldTest } from "./world.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const FOLDERS = (process.env.PATH ?? "").split(delimiter);
const executablePath =
  process.env.CHROMIUM ??
  NAMES.flatMap((name) => FOLDERS.map((folder) => join(folder, name))).find(existsSync);

function launchBrowser() {
  if (!executablePath) throw new Error("There is no Chromium on the PATH, or in $CHROMIUM.");
  return chromium.launch({
    executablePath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
}

/** A test also fails if its page throws, breaks its content policy, or asks another host. */
const withPage = worldTest.extend<{ browser: Browser; page: Page }>({
  browser: [
    // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern
    async ({}, use) => {
      const browser = await launchBrowser();
      await use(browser);
      await browser.close();
    },
    { scope: "file" },
  ],
  page: async ({ browser }, use) => {
    const page = await browser.newPage({ locale: "en-US", timezoneId: "UTC" });
    page.setDefaultTimeout(90_000);

    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("request", (it) => new URL(it.url()).hostname === "127.0.0.1" || faults.push(it.url()));
    page.on("console", (it) => {
      // Chromium also logs each refused request, which some tests bring about.
      const isFault = it.type() === "error" && !/Failed to load resource|WebSocket/.test(it.text());
      if (isFault) faults.push(it.text());
    });

    await use(page);
    await page.close();
    expect(faults).toEqual([]);
  },
});

/** Under CI it is never skipped, and so fails where there is no browser. */
export const browserTest = withPage.skipIf(!executablePath && process.env.CI !== "true");

/** Signs in as the form does, and opens `path`. */
export async function visit(page: Page, { serving, token }, path = "/") {
  await page.request.post(`${serving.url}/api/session`, { data: { token } });
  await page.goto(serving.url + path);
}

/** For `expect.poll`. */
export function textOf(page: Page, selector = "main") {
  return async () => (await page.locator(selector).allInnerTexts()).join("\n");
}
