// Which of the variables in a repository's files a sandbox is given.
import { variableProblem } from "../../config/environment-values.ts";
import { isKnown, SECRET } from "../workflows/expressions.ts";

/** Colours would garble the output that the gate reads, and the others serve a runner's caches. */
const FOR_THE_RUNNER =
  /COLOU?RS?(_FORCE)?$|^(CI|RUSTC_WRAPPER|UV_(PYTHON|LOCKED)|TE?MP(DIR)?|DEBIAN_FRONTEND)$|^(S?CCACHE|TURBO|NX_CLOUD|CODECOV|COVERALLS|DEVELOCITY|GRADLE_ENTERPRISE|ACTIONS|GITHUB|RUNNER)_|_CACHE_(DIR|FOLDER)$|_COMPILER_LAUNCHER$/;

export function isForTheRunner(name: string): boolean {
  return FOR_THE_RUNNER.test(name);
}

/** Says in a note why a variable is refused, unless nothing could miss it. */
export function isUsable(name: string, value: string, note: (sentence: string) => void): boolean {
  if (isForTheRunner(name)) return false;
  const problem = value.includes(SECRET)
    ? "it is a secret"
    : isKnown(value)
      ? variableProblem(name, value)
      : "its value is known only on GitHub";
  if (problem) note(`the variable ${name} was left out, because ${problem}.`);
  return !problem;
}

/** Whether it tells the tests how to reach a service. */
export function isAboutServices(name: string, value: string): boolean {
  return (
    /^PG|(^|_)(DB|DATABASE|POSTGRES\w*|REDIS|MYSQL)(_|$)/.test(name) ||
    /^(postgres|redis|mysql)[\w+]*:\/\//.test(value)
  );
}
