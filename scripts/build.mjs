// Bundles the command line, the runner and the dashboard. With --benchmarks, those too.
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { licencesOf } from "./licences.mjs";

const forNode = {
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  metafile: true,
  // Bundled CommonJS packages call require() for Node's own modules.
  banner: {
    js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);',
  },
};

// A few files load in half the time of the thousand that they are made from, and what is bundled
// need not be installed. So `dependencies` holds only what is left out: SQLite's binaries, the
// packages that few people use, and jsonc-parser, whose imports a bundler cannot follow.
const forHost = {
  ...forNode,
  external: Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies),
  alias: Object.fromEntries(
    ["ssh2", "@grpc/grpc-js", "@grpc/proto-loader"].map((it) => [it, "./scripts/left-out.cjs"]),
  ),
  // This form also works on a Node that is too old, which must get far enough to say so.
  banner: {
    js: 'import { createRequire as requireFrom } from "module"; const require = requireFrom(import.meta.url);',
  },
};

rmSync("dist", { recursive: true, force: true });

const [cli, runner, dashboard] = await Promise.all([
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
    metafile: true,
    format: "esm",
  }),
  process.argv.includes("--benchmarks") &&
    build({
      ...forHost,
      entryPoints: ["main", "simulated-runners"].map((name) => `scripts/benchmarks/${name}.ts`),
      outdir: "dist/benchmarks",
    }),
]);

writeFileSync("dist/cli/THIRD-PARTY-LICENSES.txt", licencesOf([cli, runner, dashboard]));
chmodSync("dist/cli/main.js", 0o755);
// A project's own test runners load these, so they cannot be part of a bundle.
cpSync("src/test-results/hooks", "dist/image", {
  recursive: true,
  filter: (path) => !path.endsWith(".ts"),
});
