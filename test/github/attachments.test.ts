import { expect } from "vitest";
import { attachmentsOf, keepAttachments } from "../../src/runs/adapters/attachments.ts";
import { openStore } from "../../src/store/store.ts";
import { clientFor } from "../support/exercise-github.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";
import { aRun } from "../support/run.ts";
import { test } from "../support/world.ts";

const GIF = Buffer.from("GIF89a\x01\x00\x01\x00\x80\xff;", "latin1");
const PNG = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
const PRIVATE = "0a1b2c3d-0000-4000-8000-0123456789ab";

function serveUploads(world, elsewhere = "") {
  world.github.pages = async ({ url }, response) => {
    const [status, body, headers] = {
      "/assets/plain": [200, GIF, { "content-type": "text/plain" }],
      "/assets/moved.jpg": [302, "", { location: `/signed/${PRIVATE}?jwt=1&x=2` }],
      [`/signed/${PRIVATE}?jwt=1&x=2`]: [200, PNG],
      "/assets/page.png": [200, "<html>Sign in</html>", { "content-type": "image/png" }],
      "/assets/huge": [200, Buffer.concat([PNG, Buffer.alloc(6 * 2 ** 20)])],
      "/assets/away": [302, "", { location: elsewhere }],
    }[url] ?? [404, ""];
    response.writeHead(status, headers).end(body);
  };
}

test("an image is known by its bytes, and a bad one is skipped with a note", async ({ world }) => {
  const reached = [];
  const { url: elsewhere } = await localServer((request, response) => {
    reached.push(request.url);
    response.end(GIF);
  });
  serveUploads(world, elsewhere);
  world.github.intercept = (_request, proceed) => {
    const answer = proceed();
    const body_html = `<img src="${world.github.url}/signed/${PRIVATE}?jwt=1&amp;x=2">`;
    return answer.body?.title ? { ...answer, body: { ...answer.body, body_html } } : answer;
  };

  const at = `${world.github.url}/assets`;
  const body = `![](${at}/plain) <img width=9 src="${at}/moved.jpg"> ![a][upload] ![](${at}/gone)
![](${at}/page.png) ![](${at}/huge) ![](${at}/away) ![](${elsewhere}/x) \`![](${at}/code)\`
<!-- ![](${at}/hidden) -->\n\n[upload]: ${at}/${PRIVATE}`;
  world.repo.openIssue("Look", body);
  const run = aRun({ text: { title: "Look", body, author: "a", comments: [] } });
  const parts = {
    store: openStore(folderWith(), (it) => it),
    github: { repo: () => clientFor(world) },
  };

  const section = await keepAttachments(run, `${world.github.url}/acme/shop`, parts);
  expect(attachmentsOf(run.id, parts.store)).toEqual({
    "image-1.gif": GIF.toString("base64"),
    "image-2.png": PNG.toString("base64"),
    "image-3.png": PNG.toString("base64"),
  });
  expect([...section.matchAll(/Skipped.*": (.*)\./g)].map(([, why]) => why)).toEqual([
    "the server answered 404",
    "it is not a PNG, JPEG, GIF or WebP image",
    "it is over 5 MB",
    "it is not hosted by GitHub",
    "it is not hosted by GitHub",
  ]);
  expect(reached).toEqual([]);
});

test("an issue's image reaches the agent, where its briefing says", async ({ world }) => {
  serveUploads(world);
  await world.serve({ command: "base64 $(grep -o '/tmp/issue-images/.*') > seen", verify: "" });
  const story = world.labelIssue("Look", { body: `![](${world.github.url}/assets/plain)` });

  await story.pullRequest();
  expect(story.file("seen")).toBe(GIF.toString("base64"));
});
