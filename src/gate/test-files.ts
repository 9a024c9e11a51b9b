// Which files are tests, going by their paths.
const TEST_PATHS = [
  /(^|\/)(tests?|specs?|__tests__|__snapshots__|__mocks__|__fixtures__|testdata)\//,
  /(^|\/)(tests?[_.-]|conftest\.)[^/]*$/,
  /([._-](test|spec)(-d)?|[a-z]Test)s?\.\w+(\.snap)?$/,
];

/** Maven and Gradle keep only the product there, whatever its packages are called. */
const PRODUCT_PATH = /^\.github\/|^(?!(.*\/)?tests?\/.*src\/main\/)(.*\/)?src\/main\//;

/** These do nothing but tell a test runner what to run. */
const RUNNER_SETTINGS =
  /(^|\/)((jest|vitest|ava|karma|playwright)\.(config|conf|workspace|setup)\.\w+|\.mocharc(\.\w+)?|\.taprc|\.?pytest\.(ini|toml)|tox\.ini|noxfile\.py|\.rspec|nextest\.toml)$/;

const CODE =
  /\.([cm]?[jt]sx?|vue|svelte|go|rs|java|kt|scala|zig|swift|cs|php|[ch](pp|xx|c|h)?|pyx?|rb|(ba)?sh|pl|exs?)$/;
const NOT_PRODUCT =
  /^(docs?|examples?|benchmarks?|benches|\.github)\/|(^|\/)(vendor|node_modules)\/|\.min\.js$/;

export function isTestFile(path: string): boolean {
  return TEST_PATHS.some((pattern) => pattern.test(path)) && !PRODUCT_PATH.test(path);
}

export function isCode(path: string): boolean {
  return CODE.test(path);
}

/** Whether it is code of the product itself. */
export function isSourceFile(path: string): boolean {
  return isCode(path) && !isTestFile(path) && !isRunnerSettings(path) && !NOT_PRODUCT.test(path);
}

export function isRunnerSettings(path: string): boolean {
  return RUNNER_SETTINGS.test(path);
}

/** These languages keep tests beside the code. */
export function mayHoldInlineTests(path: string): boolean {
  return /\.(rs|zig)$/.test(path);
}

/** Of such a file, the gate moves the tests and leaves the code. */
export function isRustSource(path: string): boolean {
  return path.endsWith(".rs") && !isTestFile(path);
}
