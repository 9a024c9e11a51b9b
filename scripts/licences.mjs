import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The licence of each package that went into these esbuild results, which a copy must carry. */
export function licencesOf(builds) {
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);

  return [...new Set(folders)]
    .sort()
    .map((folder) => {
      const read = (file) => readFileSync(join(folder, file), "utf8").trim();
      const { name, version, license } = JSON.parse(read("package.json"));
      const files = readdirSync(folder, { withFileTypes: true }).filter(
        (file) => file.isFile() && /^(licen[cs]e|notice|copying)/i.test(file.name),
      );
      const texts = files.map((file) => read(file.name));
      return [`${name} ${version} (${license ?? "see below"})`, ...texts].join("\n\n");
    })
    .join(`\n\n${"-".repeat(80)}\n\n`);
}
