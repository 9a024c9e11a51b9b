// The environments that a commit suggests.
import { LRUCache } from "lru-cache";
import { type EnvironmentSettings, environmentSettings } from "../config/environment.ts";
import { repoFile, type Settings } from "../config/settings.ts";
import { YamlFile } from "../config/yaml-file.ts";
import {
  type Detection,
  detectEnvironments,
  type ExplicitSettings,
  readRepositoryFiles,
} from "../environment/detect.ts";
import type { Mirror } from "../git/mirror.ts";
import { decodeText } from "../text/text.ts";
import { digest } from "./digest.ts";

export const REPOSITORY_FILE = ".github/issuedock.yaml";

const detections = new LRUCache<string, Detection>({ max: 50 });

/** The config's settings and those of the commit's own file. Throws if that file is not valid. */
export async function readExplicitSettings(
  mirror: Mirror,
  commit: string,
  settings: Settings,
): Promise<ExplicitSettings> {
  const bytes = await mirror.readFile(commit, REPOSITORY_FILE);
  const text = bytes ? decodeText(bytes, REPOSITORY_FILE) : "";
  return { config: settings, repository: new YamlFile(REPOSITORY_FILE, text).check(repoFile) };
}

export async function detectAt(
  mirror: Mirror,
  commit: string,
  given: ExplicitSettings,
): Promise<Detection> {
  const explicit = {
    config: { ...environmentPart(given.config), image: given.config.image },
    repository: environmentPart(given.repository),
  };
  const key = digest([mirror.dir, commit, explicit]);
  const known = detections.get(key);
  if (known) return known;

  const listing = await mirror.git("ls-tree", "-rz", "--name-only", commit);
  const paths = listing.split("\0").filter(Boolean);
  const read = (path: string): Promise<Buffer | undefined> => mirror.readFile(commit, path);
  const detection = detectEnvironments(await readRepositoryFiles(paths, read, explicit), explicit);
  detections.set(key, detection);
  return detection;
}

function environmentPart(settings: EnvironmentSettings): EnvironmentSettings {
  const set = Object.entries(settings).filter(([, value]) => value !== undefined);
  return Object.fromEntries(set.filter(([key]) => key in environmentSettings));
}
