// JUnit XML, in the dialects of Surefire, Gradle, pytest, nextest, GoogleTest, Jest and others.
import { XMLParser, XMLValidator } from "fast-xml-parser";
import type { Failure, Report, ReportedTest } from "../combine.ts";
import { failureKind } from "./failure-kind.ts";

interface Element {
  attributes?: Record<string, string | undefined>;
  text?: string;
  testsuites?: Element[];
  testsuite?: Element[];
  testcase?: Element[];
  failure?: Element[];
  error?: Element[];
  skipped?: Element[];
}

export interface Dialect {
  runner: string;
  /** What tells two reports' tests of the same name apart, such as a module. */
  scope?: string;
  /** Java's tools name a suite after the class that ran, which each test names better. */
  isJava?: boolean;
  /** Gives the absolute path of a file that the report names, if there is such a file. */
  locate?: (file: string) => string | undefined;
}

const parser = new XMLParser({
  ignoreAttributes: false,
  attributesGroupName: "attributes",
  attributeNamePrefix: "",
  textNodeName: "text",
  alwaysCreateTextNode: true,
  parseTagValue: false,
  processEntities: false,
  cdataPropName: false,
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
  stopNodes: ["*.system-out", "*.system-err", "*.failure", "*.error"],
});

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

export function readJunit(xml: string, dialect: Dialect): Report {
  const { runner } = dialect;
  // A runner that was killed leaves half a file.
  if (XMLValidator.validate(xml.trim()) !== true) return { runner, tests: [], complete: false };
  return { runner, tests: testsIn(parser.parse(xml.trim()), [], dialect), complete: true };
}

function testsIn(element: Element, suites: string[], dialect: Dialect): ReportedTest[] {
  const inner = (suite: Element): ReportedTest[] =>
    testsIn(suite, [...suites, decode(suite.attributes?.name)], dialect);
  const tests = [
    ...(element.testcase ?? []).map((it) => readCase(it, suites, dialect)),
    ...(element.testsuites ?? []).flatMap((it) => testsIn(it, suites, dialect)),
    ...(element.testsuite ?? []).flatMap(inner),
  ];
  const [problem] = element.error ?? element.failure ?? [];
  if (!problem || tests.some(({ status }) => status === "failed")) return tests;
  return [
    ...tests,
    {
      scope: dialect.scope,
      names: suites,
      status: "failed",
      failure: readFailure(problem, "error"),
    },
  ];
}

function readCase(
  element: Element,
  suites: string[],
  { scope, isJava, locate }: Dialect,
): ReportedTest {
  const { attributes = {}, failure, error } = element;
  const [name, classname] = [decode(attributes.name), decode(attributes.classname)];
  const file = attributes.file && locate?.(decode(attributes.file));
  // Gradle begins the name of a case with its position, before its parameters.
  const names = isJava
    ? [classname || (suites.at(-1) ?? ""), name.replace(/^\[\d+\] (?=.)/, "")]
    : [...new Set([...suites, classname])].filter((it) => it !== name).concat(name);
  const test = { scope: scope ?? "", names, file };

  // CTest calls a test skipped whose program was never built, and fails all the same.
  const reason = decode(element.skipped?.[0]?.attributes?.message);
  if (reason === "Unable to find executable") {
    return { ...test, status: "failed", failure: { kind: "load", message: reason } };
  }
  // Node writes both `skipped` and `failure` for a test that is still to do.
  const state = `${attributes.status} ${attributes.result}`;
  if (element.skipped || /\b(skipped|disabled|suppressed|ignored|pending|todo)\b/i.test(state)) {
    return { ...test, status: "skipped" };
  }
  const [problem] = failure ?? error ?? [];
  if (problem)
    return {
      ...test,
      status: "failed",
      failure: readFailure(problem, failure ? "failure" : "error"),
    };
  if (/\bfail(ed|ure)?\b/i.test(state)) return { ...test, status: "failed" };
  return { ...test, status: /\bnotrun\b/.test(state) ? "skipped" : "passed" };
}

function readFailure({ attributes = {}, text }: Element, tag: "failure" | "error"): Failure {
  const [type, summary, details] = [
    decode(attributes.type),
    decode(attributes.message),
    decode(text).trim(),
  ];
  const whole = details.includes(summary) ? details : `${summary}\n${details}`;
  const message = whole.replace(
    /\n\s+at (org\.(junit|gradle|apache\.maven)|java\.base|jdk|com\.sun|worker\.org)\b.*/g,
    "",
  );
  if (summary === "collection failure") return { kind: "load", message };

  const kind = failureKind(`${summary} ${type} ${summary}`);
  if (kind === "timeout") return { kind, message };
  // A type such as IllegalStateException decides, whatever its message says.
  if (/(Exception|Error|Failure)$/.test(type) && type !== "testCodeFailure")
    return { kind: failureKind(type), message };
  const isAssertion =
    kind === "assertion" ||
    /^(assertion\b.* failed|Expected\b|AssertionError)|AssertionError \[/m.test(details);
  return { kind: tag === "failure" && isAssertion ? "assertion" : "error", message };
}

/** The parser's own decoding has a limit that a long report exceeds. */
function decode(text = ""): string {
  return text.replace(
    /<!\[CDATA\[(.*?)\]\]>|&(#x[0-9a-f]{1,5}|#\d{1,6}|\w+);/gis,
    (whole, literal, name) => {
      if (literal !== undefined) return literal;
      return name.startsWith("#")
        ? String.fromCodePoint(Number(`0${name.slice(1)}`))
        : (ENTITIES[name] ?? whole);
    },
  );
}
