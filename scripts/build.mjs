// Bundles the command line, the runner and the dashboard. With --benchmarks, those too.
import { chmodSync, cpSync, rmSync } from "node:fs";
import { build } from "esbuild";

const forNode = {
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // Bundled CommonJS packages call require() for Node's own modules.
  banner: {
    js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);',
  },
};

// A few files load in half the time of the thousand that they are made from. Left out are native
// modules, and the packages that few people use.
const forHost = {
  ...forNode,
  external: [
    "better-sqlite3",
    // Its main file loads its other parts in a way that a bundler cannot follow.
    "jsonc-parser",
    "ssh2",
    "@aws-*",
    "@smithy/*",
    "google-auth-library",
    "@opentelemetry/*",
    "@modelcontextprotocol/*",
  ],
};

rmSync("dist", { recursive: true, force: true });

await Promise.all([
  build({ ...forHost, entryPoints: ["src/cli/main.ts"], outdir: "dist/cli" }),
  build({
    ...forNode,
    entryPoints: { runner: "src/runner/main.ts", connect: "src/runner/connect.ts" },
    outdir: "dist/image",
    outExtension: { ".js": ".mjs" },
  }),
  build({
    entryPoints: ["main.tsx", "styles/style.css", "index.html", "icon.svg"].map(
      (file) => `src/dashboard/${file}`,
    ),
    entryNames: "[name]",
    outdir: "dist/dashboard",
    loader: { ".html": "copy", ".svg": "copy" },
    bundle: true,
    minify: true,
    format: "esm",
  }),
  process.argv.includes("--benchmarks") &&
    build({
      ...forHost,
      entryPoints: ["main", "simulated-runners"].map((name) => `scripts/benchmarks/${name}.ts`),
      outdir: "dist/benchmarks",
    }),
]);

chmodSync("dist/cli/main.js", 0o755);
// A project's own test runners load these, so they cannot be part of a bundle.
cpSync("src/test-results/hooks", "dist/image", {
  recursive: true,
  filter: (path) => !path.endsWith(".ts"),
});
