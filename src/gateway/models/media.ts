// Images and PDFs in a request. They are billed by their pixels and pages, and not by their bytes.
import { type ModelRequest, withBody } from "./request.ts";

export type MediaKind = "image" | "document";

export interface Medium {
  block: object;
  kind: MediaKind;
  /** The length of its data. All else in the block may reach the model as text. */
  dataBytes: number;
}

/** The types that have content blocks inside. A message has no type in the Messages API. */
const HOLDS_BLOCKS = [
  ...[undefined, "message", "tool_result", "document"],
  ...["function_call_output", "custom_tool_call_output"],
];

const LEFT_OUT: Record<MediaKind, string> = {
  image: "[An image was left out here: it could cost more than the budget has left.]",
  document:
    "[A PDF was left out here: it could cost more than the budget has left. Extract the text that you need with a command.]",
};

/** Only where the API takes them. The same shape in a tool's input is text, and is billed as that. */
export function mediaIn(blocks: unknown): Medium[] {
  if (!Array.isArray(blocks)) return [];

  return blocks.flatMap((block): Medium[] => {
    const { type, source, image_url, file_data, content, output } = block ?? {};
    const hasSource = ["base64", "url", "file"].includes(source?.type);
    const inside = HOLDS_BLOCKS.includes(type) ? mediaIn(content ?? output ?? source?.content) : [];
    if (!hasSource && type !== "input_image" && type !== "input_file") return inside;

    const kind = type === "image" || type === "input_image" ? "image" : "document";
    const data = source?.type === "base64" ? source.data : (image_url ?? file_data);
    return [{ block, kind, dataBytes: typeof data === "string" ? data.length : 0 }, ...inside];
  });
}

/** The request, with a note to the model in place of each of these. */
export function leavingOut(request: ModelRequest, media: Medium[]): ModelRequest {
  const type = request.api === "messages" ? "text" : "input_text";
  const notes = new Map(media.map(({ block, kind }) => [block, LEFT_OUT[kind]]));
  const json = JSON.stringify(request.body, (_key, value) =>
    notes.has(value) ? { type, text: notes.get(value), cache_control: value.cache_control } : value,
  );
  return withBody(request, JSON.parse(json));
}
