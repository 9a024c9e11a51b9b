import semver from "semver";
import { USER } from "../../sandbox/container.ts";
import { rangeOf } from "../versions.ts";
import { type Entry, HOME, onPath, type Steps } from "./entry.ts";

/** The major versions of the Node and npm in every sandbox image. */
const [BUILT_IN_NODE, BUILT_IN_NPM] = ["24", "11"];

/** node-gyp looks here before it downloads. Its variable for this would make npm print a warning. */
export const OFFER_NODE_HEADERS = `
headers=${HOME}/.cache/node-gyp/$(node -p process.versions.node)
mkdir -p "$headers"; echo 99 >"$headers/installVersion"
ln -sfn "$(dirname "$(readlink -f "$(command -v node)")")/../include" "$headers/include"
chown -R ${USER} ${HOME}`;

/** Yarn 1 writes its own alias of the npm registry into lock files, and then asks no mirror. */
const FOLLOW_REGISTRY = `sed -i 's#^    var resolved = pathname;$#    var resolved = pathname.replace((_constants || _load_constants()).YARN_REGISTRY + "/", this.getRegistry("").replace(/\\\\/?$/, "/"));#'`;

export const node: Entry = {
  title: "Node.js",
  versionCommand: "node --version",
  ecosystem: "npm",
  isBuiltIn: (asked) => semver.subset(BUILT_IN_NODE, rangeOf(asked)),
  official: {
    usual: BUILT_IN_NODE,
    image: (tag) => `node:${tag}-slim`,
    paths: ["/usr/local"],
    steps: () => ({
      script: `mv local /opt/toolchains/node
        ${onPath("/opt/toolchains/node/bin/node", "/opt/toolchains/node/bin/np[mx]")}
        ${OFFER_NODE_HEADERS}`,
    }),
  },
  published: {
    versions: (arch) => `node-linux-${arch}`,
    preferred: "16 || 18 || 20 || 22 || 24",
    steps: (version, arch) => ({
      npmPackages: [`node-linux-${arch}@${version}`, `npm@${npmOf(semver.major(version))}`],
      script: `mv node_modules/node-linux-${arch} /opt/toolchains/node
        mkdir -p /opt/toolchains/node/lib/node_modules; mv node_modules/npm /opt/toolchains/node/lib/node_modules
        for name in npm npx; do ln -s ../lib/node_modules/npm/bin/$name-cli.js /opt/toolchains/node/bin/$name; done
        ${onPath("/opt/toolchains/node/bin/*")}
        ${OFFER_NODE_HEADERS}`,
    }),
  },
};

/** The npm that a Node came out with, at the last release that still runs on all of that series. */
function npmOf(major: number): string {
  if (major >= 24) return BUILT_IN_NPM;
  if (major >= 18) return "10";
  return major >= 15 ? "8" : "6";
}

export const npm: Entry = {
  ...manager("npm", "npm", () => "npm", BUILT_IN_NPM),
  isBuiltIn: (asked) => rangeOf(asked) === "*" || semver.subset("10 || 11", rangeOf(asked)),
};
export const pnpm = manager("pnpm", "pnpm", () => "pnpm", "10");
export const bun = manager("Bun", "bun", () => "bun", "1");
export const yarn = manager(
  "Yarn",
  "yarn",
  (range) => (semver.intersects(range, "1") ? "yarn" : "@yarnpkg/cli-dist"),
  "1 || 4",
);

function manager(
  title: string,
  program: string,
  packageFor: (range: string) => string,
  preferred: string,
): Entry {
  const mend = (modules: string, range: string): string =>
    packageFor(range) === "yarn" ? `${FOLLOW_REGISTRY} ${modules}/yarn/lib/cli.js` : "true";

  const steps = (version: string): Steps => {
    const folder = `/opt/toolchains/${program}`;
    return {
      npmPackages: [`${packageFor(version)}@${version}`],
      // Bun's install script puts its binary in place.
      script: `mkdir ${folder}; mv node_modules package.json ${folder}; cd ${folder}
        npm rebuild --loglevel=error ${packageFor(version)}; ${mend("node_modules", version)}
        ${onPath(`${folder}/node_modules/.bin/*`)}`,
    };
  };

  return {
    title,
    versionCommand: `${program} --version`,
    needs: ["node"],
    ecosystem: "npm",
    published: { versions: (_arch, asked) => packageFor(rangeOf(asked)), preferred, steps },
    bootstrap(asked) {
      const usual = preferred.split(" || ").find((it) => semver.subset(it, rangeOf(asked)));
      const range = usual ?? rangeOf(asked);
      // A global install skips the project's .npmrc, which may hold the login to the registry.
      const install = `npm install --global --prefix "$HOME/.local" --no-audit --no-fund $([ -f .npmrc ] && echo --userconfig=.npmrc) '${packageFor(range)}@${range}'`;
      return `[ -x "$HOME/.local/bin/${program}" ] || { ${install} && ${mend('"$HOME"/.local/lib/node_modules', range)}; }`;
    },
  };
}
