# The built-in roles and pipelines. The config and a repository can add to them, or override any key.
roles:
  ralph:
    briefing: |
      Resolve the issue:

      1. Read the issue, then the code and tests that it concerns. Reproduce a bug before you fix it.
      2. Make the smallest change that resolves all of it, in the style of the code around it. Fix the
         cause, not the symptom, and leave unrelated code alone.
      3. Add or change tests, so that they fail without your change and pass with it.
      4. Run the checks, and read your own diff once before you finish.

  scholar:
    max_lines: 49
    output: sub_issues
    posts: true
    briefing: |
      Research the issue. Read the code, try things out, and close with your findings and a plan. Give
      the file and line behind each finding, and say which ones you confirmed by running something.
      Change the code only if the whole change is within your limit. Otherwise change nothing, and
      divide the work into sub-issues.

  mu:
    changes: ["{MEMORY_FILE}"]
    posts: true
    briefing: |
      Keep the team's memory. From the issue and the recent history of the repository, work out what a
      later agent would gain by knowing: conventions, traps, decisions and their reasons. Record that in
      `{MEMORY_FILE}` (with `git add --force`, if git ignores it), drop what is no longer true, and close
      with what you learnt.

  setup:
    changes: [".github/issuedock.yaml"]
    briefing: |
      Find out how this repository is installed, built and tested, and write that down in
      `.github/issuedock.yaml`. Read its CI workflows, its README and its guide for contributors, and try the
      commands here. Set only what is needed: whatever you leave out is detected. These are the keys:

          toolchains: { node: "22", python: "3.12" }   # also pnpm, yarn, bun, uv, poetry, go, rust, java,
                                                       # maven, gradle, ruby, zig, cc and cmake
          packages: [libpq-dev]                        # Debian's names
          services: [postgres, redis]                  # or mysql; they listen on localhost
          env: { DATABASE_URL: "postgres://postgres:postgres@localhost/postgres" }
          folder: backend                              # where the commands run
          setup: npm ci && npm run build
          verify: npm test

      You are not root, so a toolchain, package or service that you add is not in this sandbox. Your file is
      proved from scratch in a new one that has them, and you are told if it does not work there. `verify`
      must run the project's real tests, and need no secret and no network.

  planner:
    changes: []
    output: plan
    briefing: |
      Plan the work, for another agent to carry out. Read the issue and the code that it concerns, and
      reproduce a bug before you plan its fix. Prefer the smallest plan that resolves all of the issue.

  coder:
    briefing: |
      Implement the plan that is given below, in the style of the code around it. Where the plan proves
      wrong, do what is right and say so. Add or change tests, so that they fail without your change and
      pass with it. Run the checks before you finish.

  reviewer:
    changes: []
    output: review
    briefing: |
      Review the change, which `git diff origin/{BASE}...HEAD` shows. Does it do all that it is meant to? Is
      it correct at the edges, safe, and covered by tests that would fail without it? Run what you doubt.
      Object only to what has to change before a merge, never to a matter of taste.

  pr-assistant:
    briefing: |
      Do what a maintainer asks of you on this pull request, and nothing more. Answer a question in words,
      from what you have read and run, and change no file for it. Make a change as small as it can be, in
      the style of the pull request, with a test where behaviour changes.

  integrator:
    changes: ["**/*.{md,mdx,rst,adoc}", "{doc,docs}/**", "{README,CHANGELOG,CHANGES,NEWS}{,.txt}"]
    output: pull_request
    briefing: |
      The change is written, reviewed and tested: `git diff origin/{BASE}...HEAD` shows it. Bring the
      documentation and any changelog up to date with it, if they need that. Then write the pull request,
      for a maintainer who has read only the issue.

pipelines:
  team: [planner, coder, reviewer, tester, integrator]
