// Makes reads conditional. GitHub answers 304 for what has not changed, and that costs no quota.
import { createHash } from "node:crypto";
import type { Octokit } from "@octokit/rest";
import { LRUCache } from "lru-cache";

const CACHE_BYTES = 24 * 1024 * 1024;

export type Answer = Awaited<ReturnType<Octokit["request"]>>;

export interface Read {
  url: string;
  accept: string;
  authorization: string;
}

interface Entry extends Omit<Answer, "data"> {
  /** As GitHub sent it. */
  body: string;
  etag: string;
  /** The part of the ETag that `digestOf` reproduces, if it does. */
  digest: string | undefined;
}

/** What is known of one read: the ETag to send, and the answer that a 304 then stands for. */
export interface Cached {
  etag: string;
  answer(freshHeaders: Answer["headers"]): Answer;
}

export class AnswerCache {
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ body }) => body.length + 1,
  });

  get(read: Read): Cached | undefined {
    const entry = this.#entries.get(keyOf(read));
    if (!entry) return undefined;

    const { body, etag, digest, url, status, headers } = entry;
    return {
      etag: digest ? etag.replace(digest, digestOf(read, body)) : etag,
      answer: (fresh) =>
        withNextPage(read.url, {
          ...{ url, status, data: JSON.parse(body) },
          headers: { ...headers, ...fresh },
        }),
    };
  }

  set(read: Read, { data, ...answer }: Answer, body: string): void {
    const { etag } = answer.headers;
    if (!etag || !body || !/json/.test(answer.headers["content-type"] ?? "")) {
      this.#entries.delete(keyOf(read));
      return;
    }

    const digest = digestOf(read, body);
    this.#entries.set(keyOf(read), {
      ...{ ...answer, body, etag },
      digest: etag.includes(digest) ? digest : undefined,
    });
  }
}

function keyOf({ accept, url }: Read): string {
  return `${accept} ${url}`;
}

/**
 * GitHub's ETag is this digest, so it changes with an App's token each hour, and can be worked out
 * for the new one. GitHub does not document that, so each answer is checked for it.
 */
function digestOf({ accept, authorization }: Read, body: string): string {
  return createHash("sha256").update(`${accept}:${authorization}:`).update(body).digest("hex");
}

/**
 * An ETag covers the body alone, so a 304 would hide that a full last page has gained a next one.
 * That one is therefore read too, and is free while it stays empty. Where the newest come first, a
 * new item changes the first page.
 */
function withNextPage(url: string, answer: Answer): Answer {
  const next = new URL(url);
  const query = next.searchParams;
  const isFull = Array.isArray(answer.data) && answer.data.length === Number(query.get("per_page"));
  if (!isFull || query.get("direction") === "desc" || /rel="next"/.test(answer.headers.link ?? ""))
    return answer;

  query.set("page", String(Number(query.get("page") ?? 1) + 1));
  return { ...answer, headers: { ...answer.headers, link: `<${next}>; rel="next"` } };
}
