// Finds the hosts of each ecosystem's registry, by running its tool on a tiny manifest of ours and
// noting whom it asks. So the source names no host, and mirrors and their redirects are found too.
import semver from "semver";
import type { Registries } from "../environment/built.ts";
import type { ToolchainName } from "../environment/environment.ts";
import { messageOf } from "../errors/errors.ts";
import { machineSettings } from "../gateway/egress/machine-settings.ts";
import { machineNpmSettings } from "../gateway/egress/npm-settings.ts";
import { ruleFor, targetOf } from "../gateway/egress/rules.ts";
import type { Ecosystem } from "../protocol/tool-settings.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import type { Task } from "../sandbox/shared-work.ts";
import { MAVEN_GET } from "./catalogue/java.ts";
import { withDeadline } from "./deadline.ts";
import { runOnline } from "./door.ts";
import { HOUR_MS, remember, WEEK_MS } from "./remember.ts";
import type { Wanted } from "./wanted.ts";

const MAX_PROBE_MINUTES = 5;

interface Probe {
  /** The versions of the tool that it is for. */
  versions?: string;
  /** It may also print "registry: URL" for an address that it does not ask. */
  script: string;
}

const PROBES: Partial<Record<ToolchainName, Probe>> = {
  // Its lock files name an alias of the public registry. Behind a mirror, that must stay shut.
  yarn: {
    versions: "1",
    script: `ours=$npm_config_registry; unset npm_config_registry
      [ "$ours" != "$(npm config get registry)" ] || echo "registry: $(yarn config get registry)"`,
  },
  python: {
    script: `python3 -m pip download --quiet --no-deps --no-cache-dir --disable-pip-version-check six ||
      uv pip install --quiet --no-cache --target site six`,
  },
  // The module is a large one, because a proxy may send only those from another host.
  go: {
    script: `export GOTOOLCHAIN=local GOPROXY=$(go env GOPROXY | sed 's/[,|]direct//')
      go mod download github.com/klauspost/compress@v1.15.0`,
  },
  // Before 1.68, cargo reads its index from a host that serves far more than crates.
  rust: {
    versions: ">=1.68",
    script: `mkdir src; touch src/lib.rs
      printf '[package]\\nname = "probe"\\nversion = "0.1.0"\\n[dependencies]\\nitoa = "=1.0.1"\\n' >Cargo.toml
      cargo fetch --quiet`,
  },
  maven: { script: `${MAVEN_GET} -Dartifact=junit:junit:4.13.2` },
  // Gradle 4 cannot load today's plugins, so it has no use for their portal.
  gradle: {
    script: `cat >build.gradle <<'END'
repositories { mavenCentral() }
configurations { probe }
dependencies { probe 'junit:junit:4.13.2' }
if (!gradle.gradleVersion.startsWith('4.')) {
  repositories { gradlePluginPortal() }
  dependencies { probe 'com.gradle.publish:plugin-publish-plugin:1.2.1@jar' }
}
task probe { doLast { configurations.probe.resolve() } }
END
      GRADLE_USER_HOME=$HOME/.gradle gradle --no-daemon --quiet probe`,
  },
  ruby: {
    script: `printf 'source Gem.sources.first.to_s\\ngem "rake"\\n' >Gemfile
      GEM_HOME=$HOME/gems gem fetch --quiet rake; BUNDLE_PATH=$HOME/bundle bundle install --quiet`,
  },
};

type Installed = Wanted & { version: string };

/** `image` must hold nothing that a repository chose. Without one, only the settings are read. */
export async function findRegistries(
  toolchains: Installed[],
  image: string | undefined,
  runtime: Pick<Runtime, "inShell">,
  task: Task,
): Promise<Registries> {
  const ecosystems = [...new Set(toolchains.flatMap(({ sources }) => sources.ecosystem ?? []))];
  if (ecosystems.length === 0) return { hosts: [], ecosystems };

  const { mirrors } = await machineSettings(ecosystems);
  const urls = Object.values(mirrors).flatMap((it) => it.replace(/^sparse\+/, "").split(","));
  if (ecosystems.includes("npm")) urls.push(...(await machineNpmSettings()).registries.map(String));
  const hosts = urls.map(hostOf);

  for (const { name, version, sources } of toolchains) {
    const { ecosystem, title } = sources;
    const probe = PROBES[name];
    const tool = semver.coerce(version);
    if (!image || !ecosystem || !probe || !tool) continue;
    if (!semver.satisfies(tool, probe.versions ?? "*")) continue;

    const question = ["registries", probe.script, tool.major, tool.minor, mirrors[ecosystem]];
    const found = await remember(question, task, async (shared, before) => {
      shared.progress(`Finding the registry of ${title}`);
      const { values, failure } = await runProbe(probe, ecosystem, image, runtime, shared);
      if (!failure) return { values, keepMs: WEEK_MS };

      shared.progress(`${title} could not fetch from its registry: ${failure}`);
      return { values: [...new Set([...before, ...values])], keepMs: HOUR_MS };
    });
    hosts.push(...found);
  }
  return { hosts: [...new Set(hosts)].sort(), ecosystems };
}

/** One that fails has still shown where the tool goes first. */
async function runProbe(
  { script }: Probe,
  ecosystem: Ecosystem,
  image: string,
  runtime: Pick<Runtime, "inShell">,
  task: Task,
): Promise<{ values: string[]; failure?: string }> {
  const hosts = new Set<string>();
  const options = { ecosystems: [ecosystem], onHost: (host: string) => void hosts.add(host) };
  try {
    const output = await withDeadline(task, MAX_PROBE_MINUTES, async ({ signal }) =>
      runtime.inShell?.(image, signal, (shell) => runOnline(shell, script, options)),
    );
    const printed = output?.match(/(?<=^registry: )https?:\S+$/gm) ?? [];
    return { values: [...hosts, ...printed.map(hostOf)] };
  } catch (error) {
    task.signal.throwIfAborted();
    return { values: [...hosts], failure: messageOf(error) };
  }
}

function hostOf(url: string): string {
  return ruleFor(targetOf(new URL(url)));
}
