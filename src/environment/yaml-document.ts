import { isScalar, parseDocument, visit } from "yaml";
import { type Path, YamlFile } from "../config/yaml-file.ts";

export interface YamlDocument {
  /** A number is the text that was written, so 3.10 stays "3.10". A key with no value is null. */
  data: unknown;
  /** The line of the nearest thing on `path`. */
  lineOf(path: Path): number;
}

/** Reads another program's YAML within the limits that hold for our own. */
export function parseYaml(name: string, text: string): YamlDocument {
  // YamlFile drops empty keys, and `on: { push: }` has its whole meaning in one.
  const checked = new YamlFile(name, text);
  const indented = text.replace(/^[ \u00a0]*(?:-[ \u00a0]+)?(?:[\w-]+:[ \u00a0]+)?/gm, (start) =>
    start.replaceAll("\u00a0", " "),
  );
  const document = parseDocument(indented, { merge: true, logLevel: "silent" });
  visit(document, (_, node) => {
    if (isScalar(node) && typeof node.value === "number") node.value = node.source;
  });

  return {
    data: document.toJS({ maxAliasCount: 1000 }),
    lineOf: (path) => Number.parseInt(checked.problem(path, "").slice(name.length + 1), 10),
  };
}
