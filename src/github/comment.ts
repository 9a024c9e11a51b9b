// What a comment, a review and an inline comment have in common.
import { GHOST } from "./issues.ts";

export interface Comment {
  id: number;
  nodeId: string;
  author: string;
  byBot: boolean;
  body: string;
  at: string;
}

interface Raw {
  id: number | bigint;
  node_id?: string | null;
  user?: { login?: string | null; type?: string } | null;
  body?: string | null;
  created_at?: string | null;
}

export function toComment({ id, node_id, user, body, created_at }: Raw): Comment {
  return {
    id: Number(id),
    nodeId: node_id ?? "",
    author: user?.login ?? GHOST,
    byBot: user?.type === "Bot",
    body: body ?? "",
    at: created_at ?? "",
  };
}
