import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { Route } from "./catalog.ts";
import { type MediaKind, type Medium, mediaIn } from "./media.ts";
import { BYTES_PER_TOKEN, type ModelRequest, type RequestBody } from "./request.ts";

const USUAL_TOKENS: Record<MediaKind, number> = { image: 5000, document: 25_000 };

/** Claude scales an image down to under 5,000 tokens. OpenAI bills one at up to 48,000. */
const MOST_IMAGE_TOKENS = { claude: 5000, other: 50_000 };

/** A page can hold any amount of text, so only the largest context window limits a PDF. */
const MOST_DOCUMENT_TOKENS = 1_050_000;

/** The provider adds a prompt on the use of tools, and its own definition of each of its own. */
const TOOL_PROMPT_TOKENS = 1000;
const OWN_TOOL_TOKENS = 5000;

/** Prose and code come to about this. */
const USUAL_BYTES_PER_TOKEN = 4;

/** These change from call to call, and add nothing to the input. */
const NOT_INPUT = /^(max_(output_)?tokens|stream|(client_)?metadata|cache_control)$/;

type Part = { content?: unknown } | null;

export interface InputSize {
  /** The tokens that it cannot pass. No token is shorter than a byte. */
  most: number;
  /** The tokens that its text probably has. */
  likely: number;
  /** The images and PDFs that the provider has not counted before. */
  newMedia: Medium[];
  /** Stands for the whole input. */
  digest: string;
}

/**
 * Sizes the input of calls. A conversation only grows, so most of a request has been counted by
 * the provider in the call before, and only the rest has to be taken at its worst.
 */
export class InputSizes {
  readonly #counted = new LRUCache<string, number>({ max: 10_000 });

  remember({ digest }: InputSize, tokens: number): void {
    this.#counted.set(digest, tokens);
  }

  of({ provider, model }: Route, { body }: ModelRequest): InputSize {
    const hash = createHash("sha256").update(`${provider.name} ${model}`);
    let [known, bytes, digest] = [0, 0, ""];
    let newMedia: Medium[] = [];

    for (const part of partsOf(body)) {
      const [json, media] = [JSON.stringify(unmarked(part)), mediaIn([part])];
      digest = hash.update(json).copy().digest("base64");
      bytes += textBytes(json, media);
      newMedia = newMedia.concat(media);

      const counted = this.#counted.get(digest);
      if (counted !== undefined) [known, bytes, newMedia] = [counted, 0, []];
    }

    const most = known + bytes + hiddenTokens(body) + mostOfMedia(newMedia, model);
    return { most, likely: known + Math.ceil(bytes / USUAL_BYTES_PER_TOKEN), newMedia, digest };
  }
}

/** For where a provider gives no count. It errs towards more tokens. */
export function estimateInput({ body }: Pick<ModelRequest, "body">): number {
  const media = mediaIn(body.messages ?? body.input);
  const ofMedia = media.reduce((sum, { kind }) => sum + USUAL_TOKENS[kind], 0);
  return Math.ceil(textBytes(JSON.stringify(body), media) / BYTES_PER_TOKEN) + ofMedia;
}

/** All that comes before the conversation, and then each of its messages. */
function partsOf(body: RequestBody): Part[] {
  const key = ["messages", "input"].find((it) => Array.isArray(body[it]));
  const messages = key ? (body[key] as Part[]) : [];
  const before = Object.entries(body).filter(([name]) => name !== key && !NOT_INPUT.test(name));
  return [{ content: before }, ...messages];
}

/** The cache mark moves on with each call, and Claude Code spells text out as a block to hold it. */
function unmarked(part: Part): Part {
  const { content } = part ?? {};
  const blocks = typeof content === "string" ? [{ type: "text", text: content }] : content;
  if (!Array.isArray(blocks)) return part;
  const plain = blocks.map((it) => (it?.cache_control ? { ...it, cache_control: undefined } : it));
  return { ...part, content: plain };
}

function textBytes(json: string, media: Medium[]): number {
  return media.reduce((bytes, { dataBytes }) => bytes - dataBytes, Buffer.byteLength(json));
}

function hiddenTokens({ tools }: RequestBody): number {
  if (!Array.isArray(tools)) return 0;
  const own = tools.filter((tool) => /_\d{8}$/.test(tool?.type));
  // A deferred tool is not counted until a later message brings it in.
  const deferred = JSON.stringify(tools.filter((tool) => tool?.defer_loading));
  return TOOL_PROMPT_TOKENS + own.length * OWN_TOOL_TOKENS + Buffer.byteLength(deferred);
}

function mostOfMedia(media: Medium[], model: string): number {
  if (media.some(({ kind }) => kind === "document")) return MOST_DOCUMENT_TOKENS;
  const each = /claude/i.test(model) ? MOST_IMAGE_TOKENS.claude : MOST_IMAGE_TOKENS.other;
  return Math.min(media.length * each, MOST_DOCUMENT_TOKENS);
}
