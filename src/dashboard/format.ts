// The page's own, because config/units.ts would bring zod into the bundle.
const dollars = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" });
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });

export function usd(amount: number): string {
  return amount > 0 && amount < 0.005 ? "<$0.01" : dollars.format(amount);
}

export function count(amount: number): string {
  return compact.format(amount);
}

export function counted(amount: number, noun: string): string {
  return `${amount.toLocaleString("en-US")} ${amount === 1 ? noun : `${noun}s`}`;
}

export function gibibytes(bytes: number): string {
  const amount = bytes / 1024 ** 3;
  return amount.toFixed(amount < 100 ? 1 : 0);
}

export function lasted(ms: number): string {
  const seconds = Math.floor(Math.max(0, ms) / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);

  if (seconds < 1) return "<1s";
  if (minutes < 1) return `${seconds}s`;
  if (hours < 1) return `${minutes}m ${seconds % 60}s`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

/** Until `now`, for what has not ended. */
export function between(start: string, end: string | null, now: number): string {
  return lasted((end ? Date.parse(end) : now) - Date.parse(start));
}

/** "5m ago", or "in 2h". */
export function relative(time: string, now: number): string {
  const ms = now - Date.parse(time);
  if (Math.abs(ms) < 5000) return "now";

  const [largest] = lasted(Math.abs(ms)).split(" ");
  return ms > 0 ? `${largest} ago` : `in ${largest}`;
}

/** `in_review` becomes "In review". */
export function label(name: string): string {
  if (name === "ok" || name === "http") return name.toUpperCase();
  const words = name.replaceAll("_", " ").toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

const PHASES = new Map([
  ["queued", "Waiting for a slot"],
  ["planning", "Reading the repository"],
  ["preparing", "Setting up the sandbox"],
  ["working", "Working"],
  ["verifying", "Verifying in the gate"],
  ["publishing", "Publishing"],
  ["review", "Waiting for review"],
  ["waiting", "Waiting for a person"],
]);

export function describePhase({ phase, subject }: { phase: string; subject?: unknown }): string {
  if (phase === "review" && subject === "pull") return "Waiting for a request";
  return PHASES.get(phase) ?? label(phase);
}

/** Without the escape sequences that colour a terminal. */
export function plain(output: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it removes
  return output.replace(/\x1b\[[\d;?]*[a-zA-Z]/g, "");
}
