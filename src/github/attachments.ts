// The images in an issue. The orchestrator fetches them, because a sandbox cannot reach GitHub.
import { fromMarkdown } from "mdast-util-from-markdown";
import { messageOf } from "../errors/errors.ts";
import { clip } from "../text/text.ts";
import { isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";

const MAX_IMAGES = 10;
/** The most that the Messages API takes for one image. */
const MAX_BYTES = 5 * 1024 * 1024;
const MAX_REDIRECTS = 3;
const TIMEOUT_MS = 20_000;

const SIGNATURES = {
  png: /^\x89PNG/,
  jpg: /^\xff\xd8\xff/,
  gif: /^GIF8[79]a/,
  webp: /^RIFF.{4}WEBP/s,
};
const UPLOAD_HOSTS = /\.githubusercontent\.com$|^github-production-[\w-]+\.s3\.amazonaws\.com$/;
const UPLOAD_ID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/i;

export type Attachment = { url: string } & ({ name: string; bytes: Buffer } | { skipped: string });

type Node = ReturnType<typeof fromMarkdown> | ReturnType<typeof fromMarkdown>["children"][number];

/** The images that `markdown` shows. It is the issue's text as labelled, less what is hidden. */
export async function fetchAttachments(
  repo: Repo,
  { issue, webUrl, markdown }: { issue: number; webUrl: string; markdown: string },
): Promise<Attachment[]> {
  const urls = imageUrls(markdown);
  const signed = urls.some((url) => UPLOAD_ID.test(url)) ? await signedUrls(repo, issue) : [];

  const fetched = urls.slice(0, MAX_IMAGES).map(async (url, at): Promise<Attachment> => {
    const id = UPLOAD_ID.exec(url)?.[0];
    try {
      const source = (id && signed.find((it) => it.includes(id))) || url;
      const bytes = await download(new URL(source, webUrl), new URL(webUrl));
      return { url, name: `image-${at + 1}.${extensionOf(bytes)}`, bytes };
    } catch (error) {
      return { url, skipped: clip(messageOf(error), 200) };
    }
  });
  const skipped = `only the first ${MAX_IMAGES} images are fetched`;
  const [firstLeft] = urls.slice(MAX_IMAGES);
  return [...(await Promise.all(fetched)), ...(firstLeft ? [{ url: firstLeft, skipped }] : [])];
}

function imageUrls(markdown: string): string[] {
  const flatten = (node: Node): Node[] =>
    "children" in node ? node.children.flatMap(flatten) : [node];
  const nodes = flatten(fromMarkdown(markdown));
  const defined = (name: string): string[] =>
    nodes.flatMap((it) => (it.type === "definition" && it.identifier === name ? it.url : []));

  const urls = nodes.flatMap((node) => {
    if (node.type === "imageReference") return defined(node.identifier);
    if (node.type === "html") return sourcesIn(node.value);
    return node.type === "image" ? node.url : [];
  });
  return [...new Set(urls)];
}

function sourcesIn(html: string): string[] {
  return [...html.matchAll(/<img\b[^<>]*?\ssrc\s*=\s*["']?([^"'\s>]+)/gi)].map(([, url = ""]) =>
    url.replaceAll("&amp;", "&"),
  );
}

/** A private upload takes no token. GitHub's own rendering links to it with a signature. */
async function signedUrls({ api, params }: Repo, issue_number: number): Promise<string[]> {
  const query = { ...params, issue_number, mediaType: { format: "full" } };
  try {
    const { data } = await api.issues.get(query);
    const comments = await api.paginate(api.issues.listComments, { ...query, per_page: 100 });
    return [data, ...comments].flatMap(({ body_html }) => sourcesIn(body_html ?? ""));
  } catch (error) {
    if (isRefusal(error)) return [];
    throw error;
  }
}

/** Issue text must not make the orchestrator call just any address, so each hop is checked. */
async function download(url: URL, web: URL, redirects = 0): Promise<Buffer> {
  const isUploadHost = UPLOAD_HOSTS.test(url.host) || url.host === `media.${web.host}`;
  if (url.origin !== web.origin && !(url.protocol === "https:" && isUploadHost)) {
    throw new Error("it is not hosted by GitHub");
  }

  const answer = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!answer.ok || !answer.body) {
    await answer.body?.cancel();
    const next = redirects < MAX_REDIRECTS && answer.headers.get("location");
    if (next) return download(new URL(next, url), web, redirects + 1);
    throw new Error(`the server answered ${answer.status}`);
  }

  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of answer.body) {
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error("it is over 5 MB");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Uploads have no extension, and a sign-in page comes with status 200: only the bytes tell. */
function extensionOf(bytes: Buffer): string {
  const start = bytes.toString("latin1", 0, 12);
  const [extension] = Object.entries(SIGNATURES).find(([, mark]) => mark.test(start)) ?? [];
  if (!extension) throw new Error("it is not a PNG, JPEG, GIF or WebP image");
  return extension;
}
