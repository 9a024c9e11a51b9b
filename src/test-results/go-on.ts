/** Programs that stop at the first module that fails, the flag against that, and its rivals. */
const FLAGS = [
  { program: "mvnw?", flag: "--fail-at-end", unless: /\s(-f(f|ae|n)\b|--fail-)/ },
  { program: "gradlew?", flag: "--continue", unless: /--(no-)?continue/ },
  { program: "pnpm(?= +(?:-r|--recursive) +(?:run +)?test)", flag: "--no-bail", unless: /-bail/ },
];

/** These are often started by a wrapper in the checkout, which no shim could stand before. */
export function goOnAfterFailures(command: string): string {
  // In quotes, the same words could be anything.
  if (/["'`\\]|<</.test(command)) return command;

  return FLAGS.filter(({ unless }) => !unless.test(command)).reduce((text, { program, flag }) => {
    const start = String.raw`(?:^|[;&|\n(])\s*(?:\w+=\S* +)*(?:sh +)?(?:\./)?`;
    return text.replace(new RegExp(`${start}${program}(?= )`, "g"), `$& ${flag}`);
  }, command);
}
