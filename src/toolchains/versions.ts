// Choosing among versions. A range is npm's, and an absent one takes any version.
import semver from "semver";

/** Rust's channels, and anything else that is not a range, say nothing of the number. */
export function rangeOf(asked: string | undefined): string {
  return (asked && semver.validRange(asked)) || "*";
}

export function satisfies(version: string, asked: string | undefined): boolean {
  if (asked === "nightly" || asked === "beta") return version.includes(asked);
  if (asked === undefined || asked === "stable") return true;

  const exact = semver.valid(version) ?? semver.coerce(version);
  return exact !== null && semver.satisfies(exact, asked, { includePrerelease: true });
}

/**
 * The newest version in the range, and of those first one in `preferred`. With none in the range,
 * the newest of the nearest series above it, or else the newest of all.
 */
export function chooseVersion(
  available: string[],
  asked: string | undefined,
  preferred = "*",
): string | undefined {
  const range = rangeOf(asked);
  const valid = available.filter((it) => semver.valid(it));
  const inRange = valid.filter((it) => semver.satisfies(it, range));
  const best = semver.maxSatisfying(inRange, preferred) ?? semver.maxSatisfying(inRange, range);
  if (best) return best;

  const next = semver.minSatisfying(valid, `>=${semver.minVersion(range)?.version ?? "0.0.0"}`);
  return semver.maxSatisfying(valid, next ? `~${next}` : "*") ?? undefined;
}

/**
 * The tag of the official image for a range. `usual` is the series to take when it will do, and
 * has as many parts as the publisher's series have: "3.13" for Python, "21" for Java.
 */
export function tagFor(asked: string | undefined, usual: string): string {
  const range = new semver.Range(rangeOf(asked));
  if (semver.subset(usual, range)) return usual;

  const newest = range.set.map((comparators) => comparators.join(" ")).at(-1) ?? "*";
  if (semver.valid(newest)) return newest;

  const { major = 0, minor = 0 } = semver.minVersion(newest) ?? {};
  const series = usual.includes(".") ? `${major}.${minor}` : `${major}`;
  // A series' tag gives its newest release, which a range such as 20.11 does not take.
  const takesNewest = semver.satisfies(`${major}.${usual.includes(".") ? minor : 999}.999`, newest);
  if (major === 0 && minor === 0) return usual;
  return takesNewest ? series : `${major}.${minor}`;
}

/** The version in what a program prints of itself. */
export function readVersion(output: string): string | undefined {
  const version = /\d+(\.\d+){0,2}(-(rc|alpha|beta|nightly)[\d.]*)?/.exec(output)?.[0];
  // Java 8 calls itself 1.8.
  return output.startsWith("javac 1.") ? version?.slice(2) : version;
}

/** A range as pip writes it. pip has no "or", so the last choice is taken. */
export function pipSpecifier(asked: string | undefined): string {
  const comparators = new semver.Range(rangeOf(asked)).set.at(-1) ?? [];
  return comparators
    .filter(({ value }) => value)
    .map(({ operator, semver: { major, minor, patch } }) => {
      return `${operator || "=="}${major}.${minor}.${patch}`;
    })
    .join(",");
}
