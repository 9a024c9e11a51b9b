import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { shellWord } from "../../text/shell-word.ts";
import { paths } from "../paths.ts";
import { type Finished, runProcess } from "../processes.ts";
import { claudeFlags, claudeVariables } from "./claude-settings.ts";

const envFile = join(paths.memory, "claude-env.sh");

/** What the CLI reads for itself as it starts. All else only reaches the commands that it runs. */
const READ_AT_START =
  /^(ANTHROPIC_|CLAUDE_|BASH_|MAX_THINKING_|NODE_EXTRA_CA|ISSUEDOCK_WEB_SEARCH)/;

interface Prompt {
  text: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  onStdout(chunk: Buffer): void;
}

/** The Claude Code CLI, started and waiting for its one prompt. */
class ClaudeProcess {
  readonly #identity: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #kill = new AbortController();
  readonly #finished: Promise<Finished>;
  #prompt: (line: string) => void = () => {};
  #onStdout: (chunk: Buffer) => void = () => {};
  #over = false;

  constructor(flags: string[], env: NodeJS.ProcessEnv) {
    this.#identity = identityOf(flags, env);
    this.#env = env;
    // The CLI puts this file's text on each command line, so the values are in another.
    writeFileSync(lateVariables, "");
    writeFileSync(envFile, `. ${shellWord(lateVariables)}\n`);

    this.#finished = runProcess("claude", [...claudeFlags(env), ...flags], {
      cwd: paths.checkout,
      env: { ...claudeVariables(env), CLAUDE_ENV_FILE: envFile },
      signal: this.#kill.signal,
      input: new Promise((resolve) => {
        this.#prompt = resolve;
      }),
      onStdout: (chunk) => this.#onStdout(chunk),
    });
    const over = (): void => {
      this.#over = true;
    };
    this.#finished.then(over, over);
  }

  /** Whether it is as good as one that would be started now, with these. */
  fits(flags: string[], env: NodeJS.ProcessEnv): boolean {
    return !this.#over && identityOf(flags, env) === this.#identity;
  }

  /** The commands that it runs get `env`, even if that has changed since it was started. */
  run({ text, env, signal, onStdout }: Prompt): Promise<Finished> {
    const changes = Object.keys({ ...this.#env, ...env })
      .filter((name) => env[name] !== this.#env[name])
      .map((name) =>
        env[name] === undefined ? `unset ${name}` : `export ${name}=${shellWord(env[name])}`,
      );
    writeFileSync(lateVariables, changes.join("\n"));

    if (signal.aborted) this.kill();
    signal.addEventListener("abort", () => this.kill());
    this.#onStdout = onStdout;
    this.#prompt(`${JSON.stringify({ type: "user", message: { role: "user", content: text } })}\n`);
    return this.#finished;
  }

  kill(): void {
    this.#kill.abort();
  }
}

const lateVariables = join(paths.memory, "claude-variables.sh");
let waiting: ClaudeProcess | undefined;

/** Starts the CLI ahead of its turn, unless one that fits is already waiting. */
export function standBy(model: string, env: NodeJS.ProcessEnv): void {
  waiting = claudeWith([`--model=${model}`], env);
}

export function dismissStandby(): void {
  waiting?.kill();
  waiting = undefined;
}

/** The one that is waiting, if it fits, or else a new one. */
export function claudeWith(flags: string[], env: NodeJS.ProcessEnv): ClaudeProcess {
  if (!waiting?.fits(flags, env)) dismissStandby();
  const claude = waiting ?? new ClaudeProcess(flags, env);
  waiting = undefined;
  return claude;
}

function identityOf(flags: string[], env: NodeJS.ProcessEnv): string {
  return JSON.stringify([
    flags,
    Object.entries(env)
      .filter(([name]) => READ_AT_START.test(name))
      .sort(),
  ]);
}
