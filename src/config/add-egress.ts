import { writeFileSync } from "node:fs";
import { isAlias, isMap, isScalar, isSeq, parseDocument, type YAMLSeq } from "yaml";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import { EGRESS_KEYWORDS } from "./gateway.ts";
import { readRepoName } from "./repo-name.ts";

/** Adds hosts to one repository's `egress`, and keeps the file's comments. */
export function addEgress(path: string, repo: string, hosts: string[]): void {
  const document = parseDocument(readTextFile(path), { merge: true });
  const { repos, defaults } = document.toJS() ?? {};
  const at = (Array.isArray(repos) ? repos : []).findIndex(
    (it) => readRepoName(String(it?.name ?? it)) === repo,
  );

  const list = document.get("repos");
  const entry = document.getIn(["repos", at], true);
  if (at < 0 || !isSeq(list) || isAlias(entry)) {
    throw new UsageError(`Add ${hosts.join(", ")} to the "egress" of ${repo} in ${path}.`);
  }
  if (isScalar(entry)) {
    const map = document.createNode({ name: entry.value });
    map.commentBefore = [entry.commentBefore, entry.comment].filter(Boolean).join("\n") || null;
    list.set(at, map);
    list.flow = false;
  }

  const own = document.getIn(["repos", at, "egress"]);
  if (isSeq(own) && !own.anchor) {
    for (const host of hosts) own.add(document.createNode(host));
  } else {
    // A repository's list takes the place of the default one, so it starts as a copy of that.
    const before: string[] = repos[at].egress ?? defaults?.egress ?? EGRESS_KEYWORDS;
    const made: YAMLSeq = document.createNode([...before, ...hosts], { flow: true });
    const map = document.getIn(["repos", at]);
    if (isSeq(own) || !isMap(map)) {
      throw new UsageError(`${repo} shares its "egress". Add ${hosts.join(", ")} in ${path}.`);
    }
    map.set("egress", made);
  }
  writeFileSync(path, document.toString({ lineWidth: 0, flowCollectionPadding: false }));
}
