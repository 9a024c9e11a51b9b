import { USER } from "../../sandbox/container.ts";
import { FETCHED } from "../layer.ts";
import { type Entry, HOME, inDebian, onPath, shim } from "./entry.ts";

const PATH = `${HOME}/.cargo/bin:$PATH`;
const RUSTUP_HOME = "/opt/toolchains/rustup";

/** Workflows call rustup to get what is here already. What it cannot give must fail, and not pass. */
const RUSTUP = shim(
  "rustup",
  `case $1 in
  run | which | target) echo "rustup: this sandbox has only Debian's $(rustc --version)." >&2; exit 1 ;;
  *) echo "rustup: there is nothing to do. This sandbox has $(rustc --version)." >&2 ;;
esac`,
);
const CARGO = shim("cargo", '[ "$1" != +stable ] || shift\nexec /usr/bin/cargo "$@"');

/** Unlike Debian's other packages, these, which build its browsers, follow Rust's releases. */
const FROM_DEBIAN = {
  packages: ["rustc-web", "cargo-web", "rustfmt-web", "rust-web-clippy"],
  script: `${RUSTUP}\n${CARGO}`,
  variables: { PATH },
};

export const rust: Entry = {
  title: "Rust",
  versionCommand: "rustc --version",
  ecosystem: "cargo",
  official: {
    usual: "1",
    image: (tag) => `rust:${tag}-slim`,
    paths: ["/usr/local/rustup", "/usr/local/cargo"],
    steps(_tag, asked) {
      const channel = asked === "beta" || asked === "nightly" ? asked : undefined;
      return {
        // The image has neither clippy nor rustfmt, and only the stable channel.
        download: {
          ecosystem: "cargo",
          script: `mv ${FETCHED}/* /opt/toolchains
            export RUSTUP_HOME=${RUSTUP_HOME} PATH="/opt/toolchains/cargo/bin:$PATH"
            ${channel ? `rustup toolchain install --profile minimal --no-self-update ${channel}; rustup default ${channel}` : ""}
            { cargo clippy --version && cargo fmt --version; } || rustup component add clippy rustfmt
            ln -s "$(rustc --print sysroot)" ${RUSTUP_HOME}/toolchains/sandbox`,
        },
        script: `chown -hR ${USER} ${RUSTUP_HOME}; ${onPath("/opt/toolchains/cargo/bin/*")}`,
        // A toolchain that is named here wins over a rust-toolchain file, which would be fetched.
        variables: { PATH, RUSTUP_HOME, RUSTUP_TOOLCHAIN: "sandbox", RUSTUP_AUTO_INSTALL: "0" },
      };
    },
  },
  debian: inDebian("1", "1", FROM_DEBIAN),
};
