// Waits until this process turns out to be a test runner. One that is not, such as npm or c8,
// passes the hooks on to its children.
const { appendFileSync, realpathSync } = require("node:fs");
const Module = require("node:module");
const { join, relative } = require("node:path");
const { isMainThread } = require("node:worker_threads");
const { hideHooks, safely } = require("./records.cjs");

/** Runners that are known by the program that was started. */
const PROGRAMS = [
  [/\/node_modules\/vitest\/(vitest\.mjs|dist\/cli\.m?js)$/, "./vitest.cjs"],
  [/\/node_modules\/ava\/(entrypoints\/)?cli\.m?js$/, "./ava.cjs"],
  [/\/node_modules\/(tap\/(bin\/run\.js|dist\/\w+\/run\.m?js))$/, "./tap.cjs"],
];

/** Runners that are known by a module, because other programs start them too. */
const MODULES = [
  [/\/node_modules\/@jest\/core\/build\/(jest|index)\.js$/, "./jest.cjs"],
  [/\/node_modules\/mocha\/lib\/mocha\.c?js$/, "./mocha.cjs"],
  [/\/node_modules\/tape\/index\.js$/, "./tap.cjs"],
];

/** What these start is part of a test, and not a runner of the project's. */
const OTHER_RUNNERS =
  /\/node_modules\/(jasmine|uvu|karma|qunit|@?(playwright|cucumber)|@hapi\/lab)\//;
const TEST_FILE = /(^|\/)(tests?|specs?|__tests__)(\/|\.\w+$)|[._-](test|spec)\.\w+$/;

function watch() {
  const program = safely(() => realpathSync(require.resolve(process.argv[1])))() ?? "";
  const isTestFile = !program.includes("/node_modules/") && TEST_FILE.test(relative(".", program));
  if (isTestFile || OTHER_RUNNERS.test(program)) hideHooks();

  // The collector needs to know if a failure kept the rest of a script from running.
  const script = process.env.npm_lifecycle_script;
  if (script?.includes("&&")) {
    appendFileSync(join(__dirname, "scripts"), `${script.replace(/\n/g, " ")}\n`);
  }

  const [, hook] = PROGRAMS.find(([pattern]) => pattern.test(program)) ?? [];
  if (hook) return require(hook).attach({ filename: program });
  watchModules();
  require("./node-test.cjs").watch();
}

function watchModules() {
  const { load } = Module.prototype;
  Module.prototype.load = function loadAndWatch(filename, ...rest) {
    const result = load.call(this, filename, ...rest);
    const [, hook] = MODULES.find(([pattern]) => pattern.test(filename)) ?? [];
    if (hook) {
      if (Module.prototype.load === loadAndWatch) Module.prototype.load = load;
      safely(() => require(hook).attach(this))();
    }
    return result;
  };
}

if (isMainThread && !process.env.NODE_TEST_CONTEXT) watch();
