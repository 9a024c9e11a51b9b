// NODE_OPTIONS loads this into every Node process of the command, of whatever version.
try {
  require("./watch-for-runners.cjs");
} catch (_error) {
  // A hook that cannot start costs the results, and must not cost the tests.
}
