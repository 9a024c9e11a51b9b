const MASK = "***";

/** A shorter value would match ordinary text all over. */
const MIN_LENGTH = 6;

/** A line of JSON or YAML that only opens a section. */
const STRUCTURE = /^\s*"?[\w-]+"?:\s*[[{]?\s*$/;

/** Open-ended, because tokens grow longer over the years. */
const TOKEN_SHAPES = [
  /\b(?:gh[pousr]_|github_pat_)\w{20,}(?:[.-]\w+)*/g,
  /\bghs_\w+(?:[.-]\w+){2,}/g,
  /\bsk-(?:ant-|proj-|svcacct-|admin-|or-)[\w-]{16,}/g,
  /\b(?:AIza|ya29\.|glpat-)[\w-]{20,}(?:\.[\w-]+)*/g,
  /\bhf_[A-Za-z0-9]{30,}/g,
  /\bABSK[A-Za-z0-9+/]{40,}=*/g,
  /\bxox[abprs]-[\w-]{10,}/g,
  /\b(?:AKIA|ASIA)[A-Z0-9]{16,}/g,
  /\bnpm_[A-Za-z0-9]{30,}/g,
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----(?=(?:\\[nr]|[\s"'+,])*(?:[\w+/]{16}|Proc-Type))[\s\S]*?(?:-----END [A-Z ]{0,20}PRIVATE KEY-----|$)/g,
];

const ANY_SHAPE = new RegExp(TOKEN_SHAPES.map(({ source }) => source).join("|"));

/** The parts of `text` that look like a token or a private key. */
export function shapedSecretsIn(text: string): string[] {
  return ANY_SHAPE.test(text) ? TOKEN_SHAPES.flatMap((shape) => text.match(shape) ?? []) : [];
}

/** Hides secrets in text: known ones by value, plain or encoded, and others by their shape. */
export class Masker {
  readonly #forms = new Set<string>();

  add(secret: string): void {
    // Output is often handled a line at a time.
    const parts = [secret, ...secret.split("\n").filter((line) => !STRUCTURE.test(line))].map(
      (part) => part.trim(),
    );
    for (const part of parts.filter(({ length }) => length >= MIN_LENGTH)) {
      for (const form of formsOf(part)) this.#forms.add(form);
    }
  }

  /** For a file of settings: a program may print one value without its line. */
  addFile(text: string): void {
    this.add(text);
    for (const [, value = ""] of text.matchAll(/[=:][ \t]*["']?([^\s"',]{8,})/g)) this.add(value);
  }

  text = (text: string): string => {
    if (!this.#hasSecret(text)) return text;
    return TOKEN_SHAPES.reduce((rest, shape) => rest.replace(shape, MASK), this.knownIn(text));
  };

  /** Hides only the secrets that were added, and none by its shape. */
  knownIn = (text: string): string => {
    const spans = [...this.#forms]
      .flatMap((form) => spansOf(form, text))
      .sort((a, b) => a[0] - b[0]);

    let masked = "";
    let at = 0;
    for (const [start, end] of spans) {
      if (start >= at) masked += text.slice(at, start) + MASK;
      at = Math.max(at, end);
    }
    return masked + text.slice(at);
  };

  /** A copy of JSON data with every string masked, keys included. */
  data = <T>(value: T): T => {
    if (typeof value === "string") return this.text(value) as T;
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(this.data) as T;

    const entries = Object.entries(value).map(([key, item]) => [this.text(key), this.data(item)]);
    return Object.fromEntries(entries);
  };

  /** Nearly all text has none, and this finds that out several times as fast. */
  #hasSecret(text: string): boolean {
    if (text.length < MIN_LENGTH) return false;
    for (const form of this.#forms)
      if (form.length <= text.length && text.includes(form)) return true;
    return ANY_SHAPE.test(text);
  }
}

function spansOf(form: string, text: string): [number, number][] {
  const spans: [number, number][] = [];
  for (let at = text.indexOf(form); at >= 0; at = text.indexOf(form, at + 1))
    spans.push([at, at + form.length]);
  return spans;
}

function formsOf(secret: string): string[] {
  const bytes = Buffer.from(secret);

  // Inside longer base64, a secret starts at one of three offsets, and its edges mix with others.
  const base64 = [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString("base64")
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
  // The base64 command breaks lines at 76 characters, which may fall inside the secret.
  const pieces = base64.flatMap((form) => form.match(/.{16}/g) ?? []);
  const urlSafe = base64.map((form) => form.replaceAll("+", "-").replaceAll("/", "_"));

  const escaped = [JSON.stringify(secret).slice(1, -1), encodeURIComponent(bytes.toString())];
  return [secret, bytes.toString("hex"), ...escaped, ...base64, ...pieces, ...urlSafe];
}
