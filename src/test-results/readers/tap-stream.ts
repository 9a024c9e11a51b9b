// The syntax of TAP: points, which may be nested, with their details and a plan.
import type { ReportedTest } from "../combine.ts";
import { withLine } from "./line-reader.ts";

const POINT = /^(not )?ok(?: +(\d+))?( +-)?(?: +(.*))?$/;
const DIRECTIVE = /(?:^|\s)#\s*(skip|todo)/i;

export interface Point {
  name: string;
  status: ReportedTest["status"];
  details: string;
  /** It has these only if it was announced as a subtest, or had indented lines before it. */
  children?: Point[];
}

export class TapStream {
  /** The outermost points under each comment, which is how tape names a test. */
  readonly groups: { comment: string; points: Point[] }[] = [{ comment: "", points: [] }];
  plan: number | undefined;
  hasBailed = false;
  hasDashes = false;
  /** The points that still wait for their parent's line, by depth. */
  readonly #levels: Point[][] = [];
  readonly #announced = new Set<number>();
  #last: Point | undefined;
  #yamlIndent: number | undefined;

  read(line: string): void {
    const text = line.trim();
    const indent = line.length - line.trimStart().length;
    if (this.#yamlIndent !== undefined && (indent >= this.#yamlIndent || !text)) {
      if (text !== "..." || indent > this.#yamlIndent)
        this.#addDetails(line.slice(this.#yamlIndent));
      else [this.#yamlIndent, this.#last] = [undefined, undefined];
      return;
    }
    this.#yamlIndent = text === "---" && indent > 0 ? indent : undefined;
    if (indent % 4 !== 0) return;

    const point = POINT.exec(text);
    if (point) this.#addPoint(point, indent / 4);
    else if (/^# Subtest\b/.test(text)) this.#announced.add(indent / 4);
    else if (text.startsWith("Bail out!")) this.hasBailed = true;
    else if (/^1\.\.\d+/.test(line)) this.plan = Number.parseInt(line.slice(3), 10);
    else if (/^#\s/.test(line)) {
      this.#addDetails(line.slice(2));
      // A comment with no point under it is only output, unless it stands for a skipped test.
      const { points, comment = "" } = this.groups.at(-1) ?? {};
      if (points?.length === 0 && comment && !/^SKIP\s/.test(comment)) this.groups.pop();
      this.groups.push({ comment: line.slice(2), points: [] });
    }
  }

  #addPoint([, not, number, dash, rest = ""]: RegExpExecArray, depth: number): void {
    if (dash) this.hasDashes = true;
    const description = rest.split(DIRECTIVE)[0]?.replace(/\s*# time=.*/, "") ?? "";
    const [children] = this.#levels.splice(depth + 1);
    this.#last = {
      name: description.replace(/\\([#\\])/g, "$1").trim() || `test ${number ?? ""}`,
      status: DIRECTIVE.test(rest) ? "skipped" : not ? "failed" : "passed",
      details: "",
      children: this.#announced.delete(depth) ? (children ?? []) : children,
    };
    this.#levels[depth] ??= [];
    (depth === 0 ? this.groups.at(-1)?.points : this.#levels[depth])?.push(this.#last);
  }

  #addDetails(line: string): void {
    if (this.#last?.status !== "failed" || /^\s+.*(node_modules\/|\(node:)/.test(line)) return;
    this.#last.details = withLine(this.#last.details, line);
  }
}
