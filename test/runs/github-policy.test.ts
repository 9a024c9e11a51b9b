import { expect, test } from "vitest";
import {
  changeType,
  followsTemplate,
  isConventional,
  subjectLine,
  usesSignOff,
} from "../../src/briefing/conventions.ts";
import { settings } from "../../src/config/settings.ts";
import { PermanentError, TransientError } from "../../src/errors/errors.ts";
import { explainPush, WorkflowRefusal } from "../../src/git/push-errors.ts";
import { obstacleTo } from "../../src/runs/adapters/obstacles.ts";
import { isIgnored, reasonToLeave } from "../../src/runs/intake/failed-checks.ts";

const check = (name, log, commit = "new") => ({ kind: "check", name, log, commit });
const before = check(
  "test",
  "FAIL cart (12 ms) at /tmp/a1/cart.js:3\nexpected 1999, got 1998",
  "old",
);

test.for([
  [check("license/cla", ""), false, "needs_a_person"],
  [check("DCO", ""), false, "needs_a_person"],
  [check("Require labels", ""), false, "needs_a_person"],
  [check("Vercel", "Authorization required to deploy."), false, "needs_a_person"],
  [check("clang", "error"), false, undefined],
  [check("Validate PR title", "No release type found"), false, undefined],
  [check("lint", "error"), true, "red_on_base"],
  [
    check("test", "FAIL cart (9 ms) at /tmp/b2/cart.js:7\nexpected 1999, got 1998"),
    false,
    "failed_twice",
  ],
  [
    check("test", "FAIL cart (9 ms) at /tmp/b2/cart.js:7\nexpected 1999, got 2000"),
    false,
    undefined,
  ],
  [check("other", before.log), false, undefined],
])("%j, red on the base %s, is left because %s", ([item, isRedOnBase, expected]) => {
  expect(reasonToLeave(item, { isRedOnBase, earlier: [before] })).toBe(expected);
});

test("a failure that the agent was never told of is no first try", () => {
  const earlier = [{ ...before, leftBecause: "red_on_base" }];
  expect(reasonToLeave(check("test", before.log), { isRedOnBase: false, earlier })).toBeUndefined();
});

test.for([
  ["codecov/patch", "codecov*", true],
  ["Test (20, ubuntu)", "test (20, *)", true],
  ["test (22, ubuntu)", "test (20, *)", false],
  ["lint", "!lint", false],
  ["e2e", "e2", false],
])("the check %j is ignored by %j: %s", ([name, pattern, expected]) => {
  expect(isIgnored(name, [pattern])).toBe(expected);
});

test.for([
  ["Totals are a cent too low", [], "fix: totals are a cent too low"],
  ["Add to cart crashes", ["Bug"], "fix: add to cart crashes"],
  ["[Bug]: NaN in totals.", [], "fix: NaN in totals"],
  ["Support coupons", [], "feat: support coupons"],
  ["Dark mode", ["enhancement"], "feat: dark mode"],
  ["Typo in the README", [], "docs: typo in the README"],
  ["perf(cart): cache totals", ["bug"], "perf(cart): cache totals"],
])("the issue %j with %j gives %j", ([title, labels, expected]) => {
  expect(subjectLine(title, { type: changeType(title, labels) })).toBe(expected);
  expect(subjectLine(title, {})).toBe(title);
});

test.for([
  [{ messages: ["fix: a", "feat(b)!: c", "Release"] }, true, false],
  [{ messages: ["fix: a", "cart: b", "Release"] }, false, false],
  [{ paths: ["commitlint.config.js", ".github/dco.yml"] }, true, true],
  [{ workflows: ["steps:\n  - uses: someone/action-semantic-pull-request@v5"] }, true, false],
  [{ workflows: ["# a conventional build"] }, false, false],
  [{ messages: ["A\n\nSigned-off-by: B <b@example.com>"] }, false, true],
])("%j has Conventional Commits %s, and sign-off %s", ([habits, conventional, signOff]) => {
  const all = { messages: [], paths: [], workflows: [], ...habits };
  expect([isConventional(all), usesSignOff(all)]).toEqual([conventional, signOff]);
});

test("a text follows a template if it has kept most of its lines", () => {
  const template = "## What\n\n## Testing\n\n- [ ] I added a test";
  expect(followsTemplate("## What\nA\n## Testing\n- [x] I added a test", template)).toBe(true);
  expect(followsTemplate("What I did: rounding.", template)).toBe(false);
});

const pattern = (type, operator, text) => ({ type, parameters: { operator, pattern: text } });

test.for([
  [["feat"], [], 'while there is one named "feat"'],
  [["feat/issue-1/a"], [], 'named "feat/issue-1/a"'],
  [[], [{ type: "creation" }], "forbids making the branch"],
  [["feat/issue-1"], [{ type: "creation" }], undefined],
  [["feat/issue-1"], [{ type: "pull_request" }], "forbids pushing"],
  [[], [{ type: "required_signatures" }], "wants signed commits"],
  [
    [],
    [{ type: "required_status_checks", parameters: { do_not_enforce_on_create: true } }],
    undefined,
  ],
  [[], [pattern("branch_name_pattern", "regex", "(?i)^JIRA-\\d+")], 'must match "(?i)^JIRA'],
  [[], [pattern("branch_name_pattern", "regex", "(?i)^FEAT/")], undefined],
  [[], [pattern("branch_name_pattern", "regex", "^[[:alpha:]]+/")], undefined],
  [[], [pattern("committer_email_pattern", "ends_with", "@acme.example")], "unlike a@b.example"],
  [[], [{ type: "workflows" }], "wants checks to pass"],
  [["feat/issue-1"], [{ type: "merge_queue" }], "forbids pushing"],
  [[], [{ type: "a_rule_of_next_year" }], undefined],
])("with the branches %j and the rules %j, the obstacle is %j", ([branches, rules, expected]) => {
  const push = {
    branch: "feat/issue-1",
    branches,
    email: "a@b.example",
    settings: settings.parse({}),
  };
  const found = obstacleTo(
    push,
    rules.map((rule) => ({ parameters: {}, source: "R", ...rule })),
  );
  expect(found?.message).toEqual(expected && expect.stringContaining(expected));
});

test.for([
  [
    "remote: fatal error in commit_refs\n![remote rejected] (failure)",
    TransientError,
    "commit_refs",
  ],
  [
    "! [remote rejected] (Unable to determine if workflow can be created or updated due to timeout)",
    TransientError,
    "timeout",
  ],
  [
    "! [remote rejected] (refusing to allow a GitHub App to create or update workflow `a`)",
    WorkflowRefusal,
    "workflow",
  ],
  [
    "remote: The organization has enabled or enforced SAML SSO.\nerror: 403",
    PermanentError,
    "single sign-on",
  ],
  ["fatal: Authentication failed", PermanentError, "refuses the login"],
  [
    "remote: Write access to repository not granted.\nerror: 403",
    PermanentError,
    "Contents: write",
  ],
])("a push that ends with %j is explained", ([output, kind, words]) => {
  expect(explainPush(output)).toBeInstanceOf(kind);
  expect(explainPush(output).message).toContain(words);
});
