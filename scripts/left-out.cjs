// Takes the place, in the bundle, of packages that dockerode loads and we never use. ssh2 compiles
// on install, and src/sandbox/engine reaches a remote engine through the system's own ssh. gRPC is
// slow to load, and serves only BuildKit's sessions.
module.exports = {};
