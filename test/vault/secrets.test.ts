import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { unseal } from "../../src/vault/cipher.ts";
import { issuedock } from "../support/cli.ts";
import { fixture, folderWith } from "../support/folder.ts";

test("secrets are set, listed by name only, and removed", async () => {
  const dir = folderWith();
  await issuedock(dir, ["secrets", "set", "DB"], { input: "the-value\n" });

  const { stdout } = await issuedock(dir, ["secrets", "list", "--json"]);
  expect(JSON.parse(stdout).secrets).toMatchObject([{ name: "DB" }]);
  expect(stdout).not.toContain("the-value");
  expect(statSync(join(dir, ".issuedock/vault.key")).mode & 0o777).toBe(0o600);

  expect((await issuedock(dir, ["secrets", "remove", "DB"])).exitCode).toBe(0);
  expect((await issuedock(dir, ["secrets", "remove", "DB"])).exitCode).toBe(1);
});

test("a wrong or lost key, a bad name or an empty value changes nothing", async () => {
  const dir = folderWith();
  const set = async (args, options = {}) =>
    (await issuedock(dir, ["secrets", "set", ...args], { input: "x", ...options })).stderr;
  await set(["FIRST"]);

  expect(await set(["B"], { input: `sk-ant-${"oat"}01-abc` })).toMatch(
    /B was not set.*subscription/,
  );
  expect(await set(["B"], { env: { CREDENTIAL_ENCRYPTION_KEY: "0".repeat(64) } })).toContain(
    "key is wrong",
  );
  expect(await set(["B"], { env: { CREDENTIAL_ENCRYPTION_KEY: "short" } })).toContain(
    "64 hex digits",
  );
  expect(await set(["B"], { input: "" })).toContain("empty");
  expect(await set(["a-b"])).toContain("not a variable name");
  expect(await set(["--file", "../outside"])).toContain("inside the repository");
  rmSync(join(dir, ".issuedock/vault.key"));
  expect(await set(["B"])).toContain("has no key");

  expect(
    JSON.parse((await issuedock(dir, ["secrets", "list", "--json"])).stdout).secrets,
  ).toHaveLength(1);
});

test("the cipher opens what another AES-GCM library sealed, and nothing that was changed", () => {
  const key = Buffer.from(Array.from({ length: 32 }, (_, at) => at));
  const sealed = readFileSync(fixture("credentials.enc"));
  expect(JSON.parse(unseal(key, sealed))[".env"]).toContain("grüß dich");

  sealed[20] ^= 1;
  expect(unseal(key, sealed)).toBeUndefined();
});
