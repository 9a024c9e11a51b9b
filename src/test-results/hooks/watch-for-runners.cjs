const { isMainThread } = require("node:worker_threads");

if (isMainThread) require("./node-test.cjs").watch();
