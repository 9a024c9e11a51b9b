import * as z from "zod";
import { bodyAs, type Call, needWrite, type Routes } from "./route.ts";
import { checkBody, HubError, type HubIssue, now } from "./state.ts";

const commentBody = z.object({ body: z.string() });
const issueFields = z.object({
  title: z.string().min(1),
  body: z.string().optional(),
  labels: z.array(z.string()).optional(),
});

const LEGACY_PERMISSION = {
  admin: "admin",
  maintain: "write",
  write: "write",
  triage: "read",
  read: "read",
};

export const issueOf = ({ repo, params }: Call): HubIssue =>
  repo.issue(Number(params.issue_number));

export function hasState({ open }: HubIssue, query: URLSearchParams): boolean {
  return ["all", open ? "open" : "closed"].includes(query.get("state") ?? "open");
}

export const issueRoutes: Routes = {
  "GET ": ({ repo, user, shapes }) => ({
    ...shapes.repository(repo),
    permissions: {
      admin: repo.people.get(user) === "admin",
      push: repo.canWrite(user),
      pull: true,
    },
  }),

  "GET /collaborators/{username}/permission": ({ repo, shapes, params: { username = "" } }) => {
    if (username === "Copilot") throw new HubError(404, "Copilot is not a user");

    const role = repo.people.get(username);
    const role_name = role ?? "";
    return {
      permission: role ? LEGACY_PERMISSION[role] : "none",
      role_name,
      user: { ...shapes.user(username), role_name },
    };
  },

  "GET /issues": ({ repo, query, shapes }) => {
    const key = query.get("sort") === "updated" ? "updatedAt" : "createdAt";
    const issues = repo.issues
      .filter(
        (issue) =>
          !issue.deleted && hasState(issue, query) && issue.updatedAt >= (query.get("since") ?? ""),
      )
      .sort((a, b) => a[key].localeCompare(b[key]));
    return (query.get("direction") === "asc" ? issues : issues.reverse()).map((issue) =>
      shapes.issue(issue),
    );
  },

  "POST /issues": (call) => {
    const { title, body, labels = [] } = bodyAs(issueFields, call);
    const issue = call.repo.openIssue(title, body, call.user);
    // GitHub drops labels in silence for someone who may not set them.
    for (const label of call.repo.canWrite(call.user) ? labels : []) issue.label(label, call.user);
    return call.shapes.issue(issue);
  },

  "GET /issues/{issue_number}": (call) => call.shapes.issue(issueOf(call)),

  "GET /issues/{issue_number}/events": (call) =>
    issueOf(call).events.map((event) => call.shapes.event(call.repo, event)),

  "GET /issues/{issue_number}/comments": (call) => {
    const issue = issueOf(call);
    return issue.comments.map((comment) => call.shapes.comment(issue, comment));
  },

  "POST /issues/{issue_number}/comments": (call) => {
    const issue = issueOf(call);
    return call.shapes.comment(issue, issue.comment(bodyAs(commentBody, call).body, call.user));
  },

  "PATCH /issues/comments/{comment_id}": (call) => {
    for (const issue of call.repo.issues.filter(({ deleted }) => !deleted)) {
      const comment = issue.comments.find(({ id }) => id === Number(call.params.comment_id));
      if (!comment) continue;

      if (comment.author !== call.user) needWrite(call);
      Object.assign(comment, {
        body: checkBody("IssueComment", bodyAs(commentBody, call).body),
        updatedAt: now(),
      });
      issue.touch("edited", call.user, "issue_comment");
      return call.shapes.comment(issue, comment);
    }
    throw new HubError(404, "Not Found");
  },
};
