// Takes the place of ssh2 in the bundle. dockerode loads that package, which compiles on install,
// but src/sandbox/engine reaches a remote engine through the system's own ssh.
module.exports = {};
