import { USER } from "../../sandbox/container.ts";
import { pipSpecifier } from "../versions.ts";
import { PIP, pypiVersions, wheel } from "./compiler.ts";
import { type Entry, MERGE_USR_LOCAL, onPath, type Steps } from "./entry.ts";

/** What the official image's Python is linked against, beyond the compiler's layer. */
const LIBRARIES = ["libgdbm6", "libgdbm-compat4", "libreadline8", "libsqlite3-0", "libuuid1"];

/** As on a GitHub runner, `pip install` and `uv pip install --system` write beside the interpreter. */
const OPEN_TO_AGENT = `
mkdir -p /usr/local/share/man /usr/local/include /usr/local/etc
chown ${USER} /usr/local /usr/local/bin /usr/local/share /usr/local/include /usr/local/etc
chown -hR ${USER} /usr/local/share/man /usr/local/lib/python3*/*-packages`;

/** uv is told which Python to take, so that a .python-version cannot send it to fetch another. */
function pinned(series: string): Record<string, string> {
  return { UV_PYTHON_DOWNLOADS: "never", UV_PYTHON: series, PIP_DISABLE_PIP_VERSION_CHECK: "1" };
}

function fromDebian(series: string): Steps {
  return {
    packages: ["python3-dev"],
    // pip is installed as a wheel, because it refuses to upgrade what Debian's packages own.
    script: `rm -f /usr/lib/python3*/EXTERNALLY-MANAGED
      ${PIP} install --quiet --no-index --ignore-installed /usr/share/python-wheels/*.whl
      ln -sf /usr/bin/python3 /usr/local/bin/python
      ${OPEN_TO_AGENT}`,
    variables: pinned(series),
  };
}

export const python: Entry = {
  title: "Python",
  versionCommand: "python3 --version",
  ecosystem: "pypi",
  official: {
    usual: "3.13",
    image: (tag) => `python:${tag}-slim-bookworm`,
    paths: ["/usr/local"],
    steps: (tag) => ({
      packages: LIBRARIES,
      script: `${MERGE_USR_LOCAL} ${OPEN_TO_AGENT}`,
      variables: pinned(tag.split(".").slice(0, 2).join(".")),
    }),
  },
  debian: [
    { release: "bookworm", series: "3.11", steps: fromDebian("3.11") },
    { release: "trixie", series: "3.13", steps: fromDebian("3.13") },
  ],
};

export const uv: Entry = {
  title: "uv",
  versionCommand: "uv --version",
  needs: ["python"],
  ecosystem: "pypi",
  published: wheel("uv", (folder) => onPath(`${folder}/bin/uv*`)),
  bootstrap: (asked) => installInHome("uv", asked),
};

export const poetry: Entry = {
  title: "Poetry",
  versionCommand: "poetry --version",
  needs: ["python"],
  ecosystem: "pypi",
  published: {
    versions: () => pypiVersions("poetry"),
    steps: (version) => ({
      download: {
        ecosystem: "pypi",
        script: `python3 -m venv /opt/toolchains/poetry
          /opt/toolchains/poetry/bin/pip install --quiet --no-cache-dir --only-binary :all: poetry==${version}`,
      },
      script: onPath("/opt/toolchains/poetry/bin/poetry"),
    }),
  },
  bootstrap: (asked) => installInHome("poetry", asked),
};

function installInHome(name: string, asked: string | undefined): string {
  const folder = `"$HOME/.local/share/issuedock/${name}"`;
  const steps = [
    `python3 -m venv ${folder}`,
    `${folder}/bin/pip install --quiet '${name}${pipSpecifier(asked)}'`,
    'mkdir -p "$HOME/.local/bin"',
    `ln -s ${folder}/bin/${name} "$HOME/.local/bin/"`,
  ];
  return `[ -x "$HOME/.local/bin/${name}" ] || { ${steps.join(" && ")}; }`;
}
