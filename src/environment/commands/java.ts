import { textAt } from "../fields.ts";
import { join } from "../paths.ts";
import {
  type Call,
  type Meaning,
  needing,
  operandsOf,
  type Programs,
  programs,
  type Role,
  roleOfName,
  together,
} from "./meaning.ts";

export const javaPrograms: Programs = {
  ...programs("mvn mvnw", maven),
  ...programs("gradle gradlew", gradle),
  java: ({ args }) => ({
    role: args.some((it) => /^--?version$/.test(it)) ? "nothing" : "unknown",
  }),
};

const MAVEN_GOALS: [RegExp, Role][] = [
  [/deploy|^release:|publish|sonar|coveralls|^gpg:/, "publish"],
  [/^(test|verify|package|install|integration-test|surefire:test)$/, "test"],
  [/^(compile|test-compile|generate-\w+|process-\w+)$/, "build"],
  [/^dependency:(go-offline|resolve)/, "install"],
  [/:(apply|format|set)$/, "rewrites"],
  [/:(check|validate|enforce)$/, "lint"],
  [/site|javadoc|report/, "extra"],
  [/^clean$|^help:|^dependency:/, "nothing"],
];

function maven({ args, text, tree, folder }: Call): Meaning {
  const written = operandsOf(
    args,
    /^(-[DPfsTt]|-pl|-rf|--(file|projects|activate-profiles|settings|define|threads))$/,
  );
  if (written.length === 0 && args.some((it) => /^(-v|--?version)$/.test(it)))
    return { role: "nothing" };

  const defaults = textAt(tree.xml(join(folder, "pom.xml")), "project", "build", "defaultGoal");
  const goals = written.length > 0 ? written : (defaults?.split(/\s+/) ?? []);
  const { role } = together(
    goals.map((goal) => ({ role: MAVEN_GOALS.find(([it]) => it.test(goal))?.[1] ?? "unknown" })),
  );
  const skipsTests = /-D ?(skipTests|maven\.test\.skip)(=true)?( |$)/.test(args.join(" "));
  // A default goal is a project's whole release check, whose plugins often compare with old releases.
  const goal = written.length === 0 && role === "test" ? " test" : "";

  return needing(
    "java",
    needing("maven", {
      role: role === "test" && skipsTests ? "build" : role,
      // Debug output would bury a failure.
      text: text.replace(/^\S+/, "mvn").replace(/ (-X|--debug)(?= |$)/, "") + goal,
    }),
  );
}

function gradle({ args, text }: Call): Meaning {
  const tasks = operandsOf(
    args,
    /^(-[xpPDI]|--(exclude-task|project-dir|tests|console|warning-mode|max-workers))$/,
  );
  const skipsTests = /(-x|--exclude-task)[ =](test|check)\b/.test(args.join(" "));
  const roleOf = (task: string): Role => {
    if (/^(test|check|build)$/.test(task)) return skipsTests ? "build" : "test";
    if (/^(assemble\w*|\w*[cC]lasses|jar|publishToMavenLocal)$/.test(task)) return "build";
    if (/Apply$|Format$/.test(task)) return "rewrites";
    if (/Report$|^(javadoc|dokka|connected)/.test(task)) return "extra";
    if (/^(clean|dependencies|tasks|help)$/.test(task)) return "nothing";
    return /Check$|^(checkstyle|detekt)/.test(task) ? "lint" : (roleOfName(task) ?? "unknown");
  };

  const { role } = together(tasks.map((it) => ({ role: roleOf(it.replace(/.*:/s, "")) })));
  // A build scan is uploaded.
  return needing(
    "java",
    needing("gradle", { role, text: text.replace(/^\S+/, "gradle").replace(/ --scan\b/, "") }),
  );
}
