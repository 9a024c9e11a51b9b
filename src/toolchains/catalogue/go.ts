import { FETCHED, type LayerRecipe } from "../layer.ts";
import { type Entry, HOME, inDebian, onPath } from "./entry.ts";

/** The module that Go itself fetches its releases from. */
const MODULE = "golang.org/toolchain";

const CLIENT: LayerRecipe = { title: "Debian's Go, to fetch others", packages: ["golang-go"] };

/** With any other GOTOOLCHAIN, a go.mod could have Go run a version that we did not report. */
const variables = { GOTOOLCHAIN: "local", PATH: `${HOME}/go/bin:$PATH` };

const INSTALL = `mv go /opt/toolchains/go; chown -R 0:0 /opt/toolchains/go
  ${onPath("/opt/toolchains/go/bin/*")}`;

function platformOf(arch: string): string {
  return `linux-${arch === "x64" ? "amd64" : arch}`;
}

export const go: Entry = {
  title: "Go",
  versionCommand: "go version",
  ecosystem: "go",
  official: {
    usual: "1",
    image: (tag) => `golang:${tag}`,
    paths: ["/usr/local/go"],
    steps: () => ({ script: INSTALL, variables }),
  },
  published: {
    versions: (arch) => ({
      client: CLIENT,
      ecosystem: "go",
      script: `go list -m -versions ${MODULE} >list
        tr ' ' '\\n' <list | sed -n 's/^v0.0.1-go\\([0-9.]*\\)\\.${platformOf(arch)}$/\\1/p'`,
    }),
    steps: (version, arch) => ({
      downloadWith: {
        client: CLIENT,
        ecosystem: "go",
        // A module's archive has no file modes, and none of the go.mod files inside it.
        script: `go mod download ${MODULE}@v0.0.1-go${version}.${platformOf(arch)}
          cp -r go/pkg/mod/${MODULE}@* ${FETCHED}/go; cd ${FETCHED}/go
          chmod -R u+w .; chmod -R +x bin pkg/tool
          find . -name _go.mod -execdir cp _go.mod go.mod ';'`,
      },
      script: INSTALL,
      variables,
    }),
  },
  debian: inDebian("1.19", "1.24", { packages: ["golang-go"], variables }),
};
