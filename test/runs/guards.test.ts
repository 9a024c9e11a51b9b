import { join } from "node:path";
import { expect, test } from "vitest";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { withParents } from "../../src/git/commits.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { matcher } from "../../src/runs/guards/diffs.ts";
import { asOwnCommits, harmlessMessage } from "../../src/runs/guards/own-commits.ts";
import { guardPush } from "../../src/runs/guards/push.ts";
import { breachOf } from "../../src/runs/guards/role-limits.ts";
import { Masker } from "../../src/vault/mask.ts";
import { folderWith } from "../support/folder.ts";
import { importCommit } from "../support/import-commit.ts";
import { aPlan, aWork } from "../support/run.ts";

/** A real repository, and a way to make commits that no branch has, as an agent's are. */
function repository(files = {}) {
  const git = new BareRepo(join(folderWith(), "repo.git"), "main");
  const baseCommit = importCommit(git, "main", { "a.txt": "a\n", ...files });
  const work = (...commits) => {
    const ids = commits.map(([changes, message]) => importCommit(git, "work", changes, message));
    git.git("branch", "-D", "work");
    return ids.at(-1);
  };
  return { git, baseCommit, work, mirror: new Mirror(git.dir) };
}

/** Where the guards find a secret that nobody can approve, or else the files that they ask about. */
async function findSecret(mirror, push, masker) {
  const { objection, approvals } = await guardPush(mirror, push, {
    protectedPaths: [],
    known: [masker],
  });
  return objection?.problem.replace("There is a secret in ", "") ?? approvals[0]?.title;
}

const keyOf = (letters) =>
  `-----BEGIN ${"PRIVATE"} KEY-----\n${letters.repeat(16)}\n-----END ${"PRIVATE"} KEY-----\n`;

test("a secret is found in a deleted file, a binary one, base64, a name and a message", async () => {
  const { mirror, baseCommit, work } = repository({ "env.js": 'mode = "production"\n' });
  const secret = "hunter2-hunter2-hunter2";
  const masker = new Masker();
  masker.addFile(`NODE_ENV=production\nPASSWORD=${secret}\n`);
  const find = (...commits) => findSecret(mirror, { head: work(...commits), baseCommit }, masker);

  expect(await find([{ key: secret }], [{ key: null }])).toMatch(/^key in commit/);
  expect(await find([{ bin: `\0\x01${secret}` }])).toMatch(/^bin in/);
  expect(await find([{ b64: btoa(`user:${secret}`) }])).toMatch(/^b64 in/);
  expect(await find([{ [secret]: "" }])).toMatch(/^\*\*\* in/);
  expect(await find([{}, `Use ${secret}`])).toMatch(/^the message of/);
  expect(await find([{ both: `production ${secret}` }])).toMatch(/^both in/);
  expect(await find([{ "b.js": 'if (mode === "production") go();' }])).toBeUndefined();
  expect(await find([{ wide: [...secret].join("\0") }])).toMatch(/^wide in/);
});

test("ordinary code that resembles a granted file or a key is no secret", async () => {
  const { mirror, baseCommit, work } = repository({ "run.sh": "NODE_ENV=production node .\n" });
  const masker = new Masker();
  masker.addFile("NODE_ENV=production\n");
  masker.addFile('{\n  "args": [\n    "a-long-password"\n  ]\n}');
  const find = (text) => findSecret(mirror, { head: work([{ f: text }]), baseCommit }, masker);
  const header = `-----BEGIN ${"PRIVATE"} KEY-----`;

  expect(await find("ENV NODE_ENV=production\n")).toBeUndefined();
  expect(await find('{\n  "args": [\n  ]\n}')).toBeUndefined();
  expect(await find(`if (pem.startsWith("${header}")) return parse(pem);`)).toBeUndefined();
  expect(await find(`${header}\n${"MIIE".repeat(16)}\n`)).toMatch(/^May f be pushed/);
  expect(await find(JSON.stringify(`${header}\n${"MIIE".repeat(16)}`))).toMatch(/^May f be pushed/);
});

const FORM = { issue: 1, owner: "acme" };

test.for([
  ["Closes #7", "Refs #7"],
  ["fixed: other/repo#1, RESOLVES GH-2", "Refs: other/repo#1, Refs GH-2"],
  ["Fix\nhttps://github.com/a/b/issues/9", "Refs\nhttps://github.com/a/b/issues/9"],
  ["Fixes #1 and fixes #12", "Fixes #1 and Refs #12"],
  ["fix(cart): round (#1) for a@b.c, @team", "fix(cart): round (#1) for a@b.c, `@team`"],
  ["Bump @types/node, and tell @acme/core", "Bump @types/node, and tell `@acme/core`"],
  ["See https://example.com/@alice and `@bob`", "See https://example.com/@alice and `@bob`"],
])("the commit message %j becomes %j", ([message, expected]) => {
  expect(harmlessMessage(message, FORM)).toBe(expected);
  expect(harmlessMessage(expected, FORM)).toBe(expected);
});

test("rewriting messages keeps the files, repeats itself, and spares what is pushed", async () => {
  const { git, mirror, baseCommit, work } = repository();
  const pushed = importCommit(git, "theirs", { theirs: "1" }, "Closes #5");
  git.git("branch", "work", pushed);
  const head = work([{ b: "1" }, "Closes #7"], [{ c: "1" }, "More"]);
  const rewrite = (from) => asOwnCommits(mirror, { head: from, baseCommit }, FORM);
  const clean = await rewrite(head);

  expect(git.git("log", "--format=%s", `${pushed}..${clean}`)).toBe("More\nRefs #7");
  expect(git.git("diff", head, clean)).toBe("");
  expect([await rewrite(head), await rewrite(clean)]).toEqual([clean, clean]);
});

test.for([
  [".github/**", ".GitHub/workflows/ci.yml", true],
  [".github/**", ".github/work\nflows/.hidden", true],
  ["/infra/", "infra/a/main.tf", true],
  ["*.lock", "a/b.lock", false],
])("the pattern %j on %j gives %s", ([pattern, path, expected]) => {
  expect(matcher([pattern], true)(path)).toBe(expected);
});

test("a moved key is no finding, a new one is asked about, and one of ours cannot be approved", async () => {
  const { mirror, baseCommit, work } = repository({ "old.pem": keyOf("MIIE") });
  const masker = new Masker();
  masker.add(keyOf("OURS"));
  const guard = (...commits) =>
    guardPush(
      mirror,
      { head: work(...commits), baseCommit },
      { protectedPaths: [], known: [masker] },
    );

  expect(await guard([{ "old.pem": null, "test/moved.pem": keyOf("MIIE") }])).toEqual({
    approvals: [],
  });

  const { approvals } = await guard([{ "test/fixture.pem": keyOf("NEWK") }]);
  expect(approvals).toMatchObject([{ for: "secret", paths: ["test/fixture.pem"] }]);
  expect(JSON.stringify(approvals)).not.toContain("NEWK");
  expect((await guard([{ "test/fixture.pem": keyOf("ELSE") }])).approvals[0].id).not.toBe(
    approvals[0].id,
  );

  for (const commits of [[[{ k: keyOf("OURS") }]], [[{ k: keyOf("GONE") }], [{ k: null }]]]) {
    expect(await guard(...commits)).toMatchObject({ objection: { code: "secret" }, approvals: [] });
  }
});

test("a file that is too large is named, even if a later commit deletes it", async () => {
  const { mirror, baseCommit, work } = repository();
  const head = work([{ "core.dump": "x".repeat(70 * 2 ** 20) }], [{ "core.dump": null }]);

  const { objection } = await guardPush(
    mirror,
    { head, baseCommit },
    { protectedPaths: [], known: [] },
  );
  expect(objection).toMatchObject({
    problem: expect.stringContaining("core.dump (70"),
    advice: expect.stringContaining(`git reset --soft ${baseCommit}`),
  });
});

test("an approval names the protected content, and what the branch has needs none", async () => {
  const { git, mirror, baseCommit, work } = repository({ "ci/old": "1" });
  const change = async (files, tip) => {
    const push = { head: work([files]), baseCommit, tip };
    return (await guardPush(mirror, push, { protectedPaths: ["ci"], known: [] })).approvals[0];
  };

  const { id } = await change({ "ci/new": "1" });
  expect((await change({ "ci/new": "1", other: "x" })).id).toBe(id);
  expect((await change({ "ci/new": "2" })).id).not.toBe(id);
  expect((await change({ "ci/old": null })).paths).toEqual(["ci/old"]);

  const tip = importCommit(git, "theirs", { "ci/new": "1" });
  expect(await change({ "ci/new": "1" }, tip)).toBeUndefined();
  expect(await change({ other: "x" }, tip)).toMatchObject({
    paths: ["ci/new"],
    detail: expect.stringContaining("deleted file"),
  });
});

test("only what can be read is put up for approval, and all of it is", async () => {
  const { mirror, baseCommit, work } = repository();
  const guard = (text) =>
    guardPush(
      mirror,
      { head: work([{ "ci/a.yml": text }]), baseCommit },
      { protectedPaths: ["ci"], known: [] },
    );
  const padding = (length) => "# nothing to see\n".repeat(length / 17);

  const { approvals } = await guard(`${padding(30_000)}run: the-real-thing\n`);
  expect(approvals.map(({ title }) => title.slice(0, 11))).toEqual(["Part 1 of 2", "Part 2 of 2"]);
  expect(Math.max(...approvals.map(({ detail }) => detail.length))).toBeLessThanOrEqual(20_000);
  expect(approvals[1].detail).toContain("+run: the-real-thing");

  expect((await guard("a\u202eb\x1b[8mc\r\n")).approvals[0].detail).toContain(
    String.raw`a\u{202e}b\u{1b}[8mc\u{d}`,
  );

  for (const [text, why] of [
    [padding(120_000), "longer than"],
    ["run: x\0\n", "not text"],
    [
      `# ${keyOf("HIDE").replace("\n", "").replace("\n", "\nrun: the-real-thing\n")}`,
      "cannot be shown",
    ],
  ]) {
    expect((await guard(text)).objection.problem).toContain(why);
  }
});

test("a commit with other parents keeps its files, and one that changes nothing is not made", async () => {
  const { git, mirror, baseCommit, work } = repository();
  const pushed = importCommit(git, "pushed", { b: "1", c: "1" });
  const amended = work([{ b: "1" }, "Without c"]);

  const onTop = await withParents(mirror, amended, [pushed]);
  expect(git.git("log", "--format=%s", "--name-status", `${pushed}..${onTop}`)).toBe(
    "Without c\n\nD\tc",
  );
  expect(await withParents(mirror, work([{}, "Empty"]), [baseCommit])).toBe(baseCommit);
});

test("a role's limits are measured on its commits", async () => {
  const { mirror, baseCommit, work } = repository();
  const breach = (limits, files) => {
    const step = { kind: "agent", role: "r", briefing: "", posts: false, skills: [], ...limits };
    const plan = aPlan({ baseCommit, steps: [step], memoryFile: "m.json" });
    return breachOf(mirror, plan, aWork({ stepStart: baseCommit }), work([files]));
  };

  expect(await breach({ maxLines: 49 }, { b: "x\n".repeat(49) })).toBeUndefined();
  expect(await breach({ maxLines: 49 }, { b: "x\n".repeat(49), "a.txt": null })).toContain("50");
  expect(await breach({ changes: ["**/*.md"] }, { "b.md": "", "a.txt": null })).toMatch(/a.txt.$/);
  expect(await breach({ changes: [] }, {})).toContain("no file");
  expect(await breach({}, { "m.json": "{" })).toContain("not valid JSON");
  expect(await breach({}, { "m.json": `"${"x".repeat(16_000)}"` })).toContain("carry only");
});
