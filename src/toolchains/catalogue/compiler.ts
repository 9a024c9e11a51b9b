import { USER } from "../../sandbox/container.ts";
import type { LayerRecipe } from "../layer.ts";
import { type Entry, HOME, inDebian, onPath, type Published, shim } from "./entry.ts";
import { OFFER_NODE_HEADERS } from "./node.ts";

/** The pip that comes with the compiler's layer. It needs no installing. */
export const PIP =
  "/usr/bin/python3 $(ls /usr/share/python-wheels/pip-*.whl | tail -1)/pip --disable-pip-version-check --no-cache-dir";

/** The first layer of every chain: what native addons and most workflows take for granted. */
export const COMPILER: LayerRecipe = {
  title: "a C and C++ compiler",
  packages: [
    ...["build-essential", "pkg-config", "libssl-dev", "zlib1g-dev", "libffi-dev"],
    ...["python3", "python3-venv", "jq", "unzip", "zip", "xz-utils", "wget", "file"],
    ...["autoconf", "automake", "libtool", "libsqlite3-dev", "libyaml-dev", "sqlite3"],
    ...["bc", "gnupg", "less", "locales", "netbase", "openssh-client", "rsync", "tzdata"],
  ],
  script: `${OFFER_NODE_HEADERS}
rm -f /usr/local/bin/corepack
localedef -i en_US -f UTF-8 en_US.UTF-8
chown ${USER} /usr/local/bin
echo 'PATH=${HOME}/.local/bin:$PATH' >/etc/profile.d/issuedock.sh`,
  variables: { PATH: `${HOME}/.local/bin:$PATH`, USER: "agent" },
};

export const cc: Entry = {
  title: "GCC",
  versionCommand: "cc -dumpfullversion -dumpversion",
  isBuiltIn: () => true,
};

/** A program that its makers publish as a wheel. `script` puts it on the PATH. */
export function wheel(name: string, script: (folder: string) => string): Published {
  const folder = `/opt/toolchains/${name}`;
  return {
    versions: () => pypiVersions(name),
    steps: (version) => ({
      download: {
        ecosystem: "pypi",
        script: `${PIP} install --quiet --only-binary :all: --target ${folder} ${name}==${version}`,
      },
      script: script(folder),
    }),
  };
}

export function pypiVersions(name: string): ReturnType<Published["versions"]> {
  const script = `${PIP} index versions --only-binary :all: ${name}`;
  return { client: COMPILER, ecosystem: "pypi", script };
}

export const zig: Entry = {
  title: "Zig",
  versionCommand: "zig version",
  published: wheel("ziglang", (folder) => shim("zig", `exec ${folder}/ziglang/zig "$@"`)),
};

const cmakeWheel = wheel("cmake", (folder) => onPath(`${folder}/cmake/data/bin/*`));

export const cmake: Entry = {
  title: "CMake",
  versionCommand: "cmake --version",
  published: {
    versions: cmakeWheel.versions,
    // CMake 4 refuses the many projects whose least version is below 3.5.
    preferred: "3",
    steps: (...given) => ({ ...cmakeWheel.steps(...given), packages: ["ninja-build"] }),
  },
  debian: inDebian("3.25", "3.31", { packages: ["cmake", "ninja-build"] }),
};
