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

const parser = new XMLParser({
  ignoreAttributes: false,
  attributesGroupName: "attributes",
  attributeNamePrefix: "",
  textNodeName: "text",
  alwaysCreateTextNode: true,
  parseTagValue: false,
  htmlEntities: true,
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
  stopNodes: ["*.system-out", "*.system-err"],
});

export function readJunit(xml: string): Report {
  // A runner that was killed leaves half a file.
  if (XMLValidator.validate(xml) !== true)
    return { runner: "JUnit XML", tests: [], complete: false };
  return { runner: "JUnit XML", tests: testsIn(parser.parse(xml), []), complete: true };
}

function testsIn(element: Element, suites: string[]): ReportedTest[] {
  return [
    ...(element.testcase ?? []).map((it) => readCase(it, suites)),
    ...(element.testsuites ?? []).flatMap((it) => testsIn(it, suites)),
    ...(element.testsuite ?? []).flatMap((it) =>
      testsIn(it, [...suites, it.attributes?.name ?? ""]),
    ),
  ];
}

function readCase(element: Element, suites: string[]): ReportedTest {
  const { name = "", classname = "" } = element.attributes ?? {};
  const names = [...new Set([...suites, classname]), name];
  if (element.skipped) return { names, status: "skipped" };

  const problem = element.failure?.[0] ?? element.error?.[0];
  return problem
    ? { names, status: "failed", failure: readFailure(problem) }
    : { names, status: "passed" };
}

function readFailure({ attributes: { type = "", message = "" } = {}, text }: Element): Failure {
  return { kind: failureKind(`${type} ${message}`), message: text || message };
}
