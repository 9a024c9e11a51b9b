import { describe, expect, test } from "vitest";
import { orchestrator } from "./orchestrator.ts";

const FILES = {
  "a.js": "1\n",
  "app.conf": "host=db\n\n\n\nport=1\n",
  "package-lock.json": "old\n\n\n\n",
  "run.sh": "true\n",
  ".gitignore": "lib/\n*.log\n",
};

async function prepare(setup = "", files = FILES) {
  const world = await orchestrator(files);
  const sandbox = await world.sandbox();
  await sandbox.sh(setup);
  const { mirror, base } = world;

  /** What the pull request would hold, and the kinds of problem. A mere mention is in brackets. */
  async function handIn(script, start) {
    const { error, head, handInProblems } = await sandbox.agent(script, start);
    expect(error).toBeUndefined();
    expect(head).toBe((await mirror.work("r_1")) ?? base);
    expect(await sandbox.sh("git branch --show-current")).toBe("work");
    return {
      files: (await mirror.changes(base, head)).map(({ path }) => path),
      problems: handInProblems.map(({ kind, mentionOnly }) => (mentionOnly ? `(${kind})` : kind)),
    };
  }
  const show = async (...args) =>
    mirror.git(...args.map((it) => it.replace("@", `${base}..refs/issuedock/r_1`)));
  const read = async (path) => String(await mirror.readFile(await mirror.work("r_1"), path));
  return { ...world, ...sandbox, handIn, show, read };
}

const EDIT = "echo 2 > a.js";
const COMMIT = "git add -A; git commit -qm work";

describe("what was dirty before the agent came", () => {
  const SETUP = `echo new > package-lock.json; chmod +x run.sh; rm app.conf
    mkdir -p gen node_modules/x dist; touch gen/api.js node_modules/x/index.js dist/a.js
    echo 1 > staged; git add staged; truncate -s 70M model.bin
    git init -q deps; touch deps/x.js; touch 'odd [*] name' make.log; printf 'ELF\\0' > program`;

  test("is no change when the issue was only a question", async () => {
    const { handIn, mirror } = await prepare(SETUP);
    expect(await handIn("true")).toEqual({ files: [], problems: [] });
    expect(await handIn(COMMIT)).toEqual({ files: [], problems: ["(setup-change)"] });
    expect(await mirror.work("r_1")).toBeUndefined();
  });

  test("is in none of the agent's commits, and stays in the checkout", async () => {
    const { handIn, show, sh } = await prepare(SETUP);
    await handIn(`${EDIT}; git add -A; git commit -qm first --author 'Bot <bot@x>'; touch node_modules/x/more.js
      echo built > dist/a.js; mkdir __pycache__; touch __pycache__/a.pyc b.js`);
    expect(await show("log", "--format=%an %s", "--name-only", "@")).toBe(
      "issuedock feat: the work\n\nb.js\nBot first\n\na.js",
    );
    expect(await sh("cat package-lock.json; ls gen deps")).toBe("new\ndeps:\nx.js\n\ngen:\napi.js");
  });

  test.each([
    ["adds a dependency", "echo dependency >> package-lock.json", ["package-lock.json"]],
    ["adds a file to a folder that setup made", "touch gen/mine.js", ["gen/mine.js"]],
    ["edits a file that setup made", "echo 1 > gen/api.js", ["gen/api.js"]],
    ["writes a file that setup deleted", "echo 1 > app.conf", ["app.conf"]],
    ["deletes a file that setup changed", "rm package-lock.json gen/api.js", ["package-lock.json"]],
    [
      "names the file in its commit",
      "git commit -qm 'Update package-lock.json' package-lock.json",
      ["package-lock.json"],
    ],
    ["undoes what setup did", "git reset -q --hard; git clean -qfdx", []],
    ["only builds again", "echo 2 | tee -a make.log program dist/a.js", []],
    ["stashes what setup did", "git stash -q", []],
  ])("an agent that %s is taken at its word", async (_, script, files) => {
    const { handIn } = await prepare(SETUP);
    const outcome = await handIn(script);
    expect(outcome.files).toEqual(files);
    expect(outcome.problems.filter((it) => !it.startsWith("("))).toEqual([]);
    expect((await handIn("true")).files).toEqual(files);
  });

  test("of a file that both changed, only the agent's lines and mode are taken", async () => {
    const { handIn, read, show } = await prepare(
      "sed -i s/db/localhost/ app.conf; chmod +x app.conf",
    );
    await handIn(`sed -i s/1/2/ app.conf; ${COMMIT}`);
    await handIn("sed -i s/2/3/ app.conf");
    expect(await read("app.conf")).toBe("host=db\n\n\n\nport=3\n");
    expect(await show("diff", "--summary", "@")).toBe("");
  });

  test("line endings and filters change nothing, unless the agent changed the attributes", async () => {
    const { handIn } = await prepare(
      `printf '*.txt text\\n*.nb filter=strip\\n' > .git/info/attributes
       git config filter.strip.clean 'sed s/out//'`,
      { "a.txt": "1\r\n", "a.nb": "out 1\n" },
    );
    expect((await handIn(`touch a.txt a.nb; ${COMMIT}`)).files).toEqual([]);
    const renormalize = "echo '*.txt text' > .gitattributes; git add --renormalize a.txt";
    expect((await handIn(renormalize)).files).toContain("a.txt");
  });

  test("stays out where .gitignore lists what is not ignored", async () => {
    const { handIn } = await prepare("mkdir -p node_modules/x; touch node_modules/x/i.js made.js", {
      "a.js": "1",
      ".gitignore": "*\n!*/\n!*.js\n!.gitignore\n",
    });
    expect((await handIn(`${EDIT}; ${COMMIT}`)).files).toEqual(["a.js"]);
    expect((await handIn("echo node_modules >> .gitignore; touch b.js")).files).toEqual([
      ".gitignore",
      "a.js",
      "b.js",
    ]);
  });

  test("stays out, and in place, through a new round and a merge of the base", async () => {
    const { handIn, origin, fetch, mirror, read, sh } = await prepare(`${SETUP}; echo 1 > added`);
    const round = origin.commit("main", { "b.js": "1" });
    const later = origin.commit("main", { "package-lock.json": "theirs", added: "theirs" });
    await fetch();
    await handIn(EDIT);

    expect((await handIn(`${EDIT}; ${COMMIT}`, { commit: round })).files).toEqual(["a.js", "b.js"]);
    expect(await sh("cat package-lock.json")).toBe("new");

    await handIn(`echo 3 > a.js; ${COMMIT}`, {
      merge: { commit: later, message: "Merge", alone: false },
    });
    const changes = await mirror.changes(later, await mirror.work("r_1"));
    expect([changes.map(({ path }) => path), await read("added")]).toEqual([["a.js"], "theirs"]);
  });
});

const SIDE = "git checkout -qb side; echo side > a.js; git commit -qam side; git checkout -q work";
const CONFLICT = `${SIDE}; ${EDIT}; git commit -qam mine`;

test.each([
  [
    "a scaffold with its own .git",
    "git init -q app; touch app/x.js app/x.log; git init -q app/inner; touch app/inner/y",
    ["app/inner/y", "app/x.js"],
    ["(nested-repository)", "(nested-repository)"],
  ],
  [
    "a scaffold that it committed as a link",
    `git init -q app; cd app; touch x.js; ${COMMIT}; cd ..; ${COMMIT}`,
    ["app/x.js"],
    ["(nested-repository)"],
  ],
  ["a clone", `${EDIT}; git clone -q . copy; ${COMMIT}`, ["a.js"], ["nested-repository"]],
  ["a 70 MB leftover", `${EDIT}; truncate -s 70M core`, ["a.js"], ["large-file"]],
  [
    "a 70 MB file in a commit",
    `${EDIT}; truncate -s 70M core; ${COMMIT}`,
    ["a.js"],
    ["large-file"],
  ],
  [
    "a 70 MB file that it deleted again",
    `${EDIT}; truncate -s 70M core; ${COMMIT}; rm core`,
    ["a.js"],
    [],
  ],
  [
    "a tracked file that grew to 70 MB",
    `${EDIT}; truncate -s 70M run.sh`,
    ["a.js"],
    ["large-file"],
  ],
  ["another branch", `git checkout -qb fix; ${EDIT}; ${COMMIT}; touch b.js`, ["a.js", "b.js"], []],
  ["a detached HEAD", `git checkout -q --detach; ${EDIT}`, ["a.js"], []],
  ["a branch that it left", SIDE, ["a.js"], ["(branch)"]],
  [
    "a detached HEAD that it left",
    `git checkout -q --detach; ${EDIT}; ${COMMIT}; git checkout -q work`,
    ["a.js"],
    ["(branch)"],
  ],
  ["two branches", `${SIDE}; touch b.js`, ["b.js"], ["branch"]],
  [
    "a backup of what it squashed",
    `${EDIT}; ${COMMIT}; git branch backup; touch b.js; ${COMMIT} --amend`,
    ["a.js", "b.js"],
    [],
  ],
  [
    "the branch, and went to look at the base",
    `${EDIT}; ${COMMIT}; git checkout -q origin/main`,
    ["a.js"],
    [],
  ],
  [
    "the branch, and a note on the base",
    `${EDIT}; ${COMMIT}; git checkout -q origin/main; touch note`,
    ["a.js"],
    ["branch"],
  ],
  ["a stash", `touch b.js; git stash -qu; ${EDIT}`, ["a.js"], ["stash"]],
  ["a stash that it applied", `${EDIT}; git stash -q; git stash apply -q`, ["a.js"], []],
  ["a worktree's files", "git worktree add -q .trees/x; touch .trees/x/b.js", [], ["worktree"]],
  [
    "a worktree's commits",
    `git worktree add -q ../x; cd ../x; ${EDIT}; ${COMMIT}`,
    ["a.js"],
    ["(branch)"],
  ],
  ["a rebase with a conflict", `${CONFLICT}; git rebase side || true`, ["a.js"], ["unfinished"]],
  ["a rebase that is resolved", `${CONFLICT}; git rebase side || echo both > a.js`, ["a.js"], []],
  [
    "a cherry-pick with a conflict",
    `${CONFLICT}; git cherry-pick side || git add -A`,
    ["a.js"],
    ["unfinished", "branch"],
  ],
  ["a merge with a conflict", `${CONFLICT}; git merge side || true`, ["a.js"], ["conflict"]],
  [
    "an ignored file that it imports",
    "mkdir lib; touch lib/money.js; echo 'require(\"./lib/money\")' > a.js",
    ["a.js"],
    ["ignored-file"],
  ],
  ["an ignored file alone", "mkdir lib; touch lib/money.js", [], ["ignored-file"]],
  [
    "an ignored scratch file",
    `mkdir lib; touch lib/try.js debug.log; ${EDIT}`,
    ["a.js"],
    ["(ignored-file)"],
  ],
  [
    "a build's output",
    "mkdir lib; touch money.ts lib/money.js; echo lib/money > a.js",
    ["a.js", "money.ts"],
    [],
  ],
  [
    "a file that it hid from git",
    `git update-index --assume-unchanged a.js; ${EDIT}`,
    ["a.js"],
    [],
  ],
  ["a checkout with no .git", `${EDIT}; rm -rf .git`, ["a.js"], ["(broken-repository)"]],
  [
    "a repository of its own",
    `rm -rf .git; git init -q; ${EDIT}; ${COMMIT}`,
    ["a.js"],
    ["(broken-repository)"],
  ],
  [
    "a history with no root in the base",
    `git checkout -q --orphan new; ${EDIT}; ${COMMIT}`,
    ["a.js"],
    ["(broken-repository)"],
  ],
  [
    "a .git that lost an object",
    `${EDIT}; ${COMMIT}; rm -f .git/objects/$(git rev-parse HEAD: | sed 's|..|&/|')`,
    ["a.js"],
    ["(broken-repository)"],
  ],
  [
    "a broken index, and locks",
    `${EDIT}; echo junk > .git/index; touch .git/index.lock .git/refs/heads/work.lock`,
    ["a.js"],
    [],
  ],
  ["nothing at all", 'rm -rf "$PWD"', [], ["broken-repository"]],
])("an agent leaves its work in %s", async (_, script, files, problems) => {
  const { handIn, show } = await prepare("echo new > package-lock.json; touch made");
  expect(await handIn(script)).toEqual({ files, problems });
  if (files.length > 0)
    expect(await show("log", "--raw", "--format=", "@")).not.toMatch(/160000|\tcore|\tmade|lock/);
});

test("a problem names its file, is put to the agent once, and goes when it is mended", async () => {
  const { agent, handIn } = await prepare();
  const { handInProblems } = await agent(`${EDIT}; truncate -s 70M dump.bin`);
  expect(handInProblems).toMatchObject([{ message: expect.stringContaining("dump.bin (70 MB)") }]);
  expect((await handIn("true")).problems).toEqual(["(large-file)"]);
  expect(await handIn("echo small > dump.bin")).toEqual({
    files: ["a.js", "dump.bin"],
    problems: [],
  });
});

test("what a problem names is still there after the orchestrator has reworded the commits", async () => {
  const { handIn, mirror, base } = await prepare();
  await handIn(`touch b.js; git stash -qu; ${EDIT}; truncate -s 70M dump`);
  const identity = ["-c", "user.name=x", "-c", "user.email=x@x"];
  const twin = await mirror.git(
    ...identity,
    "commit-tree",
    "-p",
    base,
    "-m",
    "Other",
    "refs/issuedock/r_1^{tree}",
  );
  await mirror.setWork("r_1", twin);
  expect(await handIn("rm dump; git stash pop")).toEqual({ files: ["a.js", "b.js"], problems: [] });
});

test("a merge of the base is committed however its conflict was resolved", async () => {
  const { handIn, origin, fetch, show } = await prepare("echo new > package-lock.json; touch made");
  await handIn(EDIT);
  const merge = { commit: origin.commit("main", { "a.js": "3" }), message: "Merge", alone: true };
  await fetch();
  expect(await handIn("git checkout --ours a.js", { merge })).toEqual({
    files: ["a.js"],
    problems: [],
  });
  expect(await show("log", "--merges", "--format=%s", "@")).toBe("Merge");
});

test("a file that nobody may read is made readable, and taken", async () => {
  const { handIn, sh } = await prepare();
  expect((await handIn("touch locked; chmod 0 locked")).files).toEqual(["locked"]);
  expect(await sh("stat -c %a locked")).toBe("400");
});

test("a HEAD that was moved back or amended reaches the gateway", async () => {
  const { handIn } = await prepare();
  await handIn(`${EDIT}; ${COMMIT}; touch b.js; ${COMMIT}; touch c.js`);
  expect((await handIn("git reset -q --hard HEAD^")).files).toEqual(["a.js", "b.js"]);
  expect((await handIn("git mv b.js d.js; git commit -q --amend -m other")).files).toEqual([
    "a.js",
    "d.js",
  ]);
  expect((await handIn("git reset -q --hard origin/main")).files).toEqual([]);
});

test("a clean start keeps what setup made, and nothing of a turn that crashed", async () => {
  const { handIn, turn, sh } = await prepare(
    "echo new > package-lock.json; echo 1 > made; mkdir lib; touch lib/made.js",
  );
  const look =
    "git status --short; git stash list; git branch; git worktree list | wc -l; cat made; ls . lib";
  const before = await turn(() => sh(look));

  const crashing = turn(async () => {
    await sh(`${SIDE}; git worktree add -q ../x; touch s; git stash -qu; echo 2 | tee made package-lock.json a.js
      touch new lib/mine.js; git init -q app; git add new; mkdir .git/rebase-merge`);
    throw new Error("The agent crashed.");
  });
  await expect(crashing).rejects.toThrow("The agent crashed.");
  // This is how a secret file is granted, just before a turn.
  await sh("ln -s /dev/null key.json; echo /key.json >> .git/info/exclude");

  expect(await handIn("git branch -qD x; rm key.json", { clean: true })).toEqual({
    files: [],
    problems: [],
  });
  expect(await sh(look)).toBe(before);
});

describe("a submodule", () => {
  /** The submodule `sub` is at the first of two commits, and setup has built in it. */
  async function withSubmodule() {
    const world = await prepare();
    await world.agent(`git init -q ../sub; cd ../sub; touch s.c; ${COMMIT}; echo 2 > s.c; ${COMMIT}; cd ../repo
      git -c protocol.file.allow=always submodule -q add "$PWD/../sub" sub; git -C sub checkout -q HEAD^`);
    const start = await world.mirror.work("r_1");
    const handIn = async (script) => ({
      problems: (await world.handIn(script)).problems,
      files: (await world.mirror.changes(start, await world.mirror.work("r_1"))).map(
        ({ path }) => path,
      ),
    });
    return handIn;
  }

  test.each([
    ["is built in", `touch sub/s.o; ${EDIT}`, ["a.js"], []],
    ["is moved to a published commit", "git -C sub checkout -q origin/HEAD", ["sub"], []],
    ["is edited", `echo 3 > sub/s.c; ${EDIT}`, ["a.js"], ["submodule"]],
    [
      "gets a commit",
      `echo 3 > sub/s.c; git -C sub commit -qam mine; ${EDIT}; ${COMMIT}`,
      ["a.js"],
      ["submodule"],
    ],
    ["loses its history", `rm -rf .git; ${EDIT}`, ["a.js"], ["(broken-repository)"]],
  ])("that %s", async (_, script, files, problems) => {
    const handIn = await withSubmodule();
    expect(await handIn(script)).toEqual({ files, problems });
  });
});
