import * as z from "zod";
import { issueOf } from "./issue-routes.ts";
import { bodyAs, needWrite, type Routes } from "./route.ts";
import { invalid } from "./state.ts";

const newLabel = z.object({
  name: z.string().min(1).max(50),
  description: z.string().max(100).optional(),
});

export const labelRoutes: Routes = {
  "GET /labels": ({ repo, shapes }) => repo.labels.map((name) => shapes.label(repo, name)),

  "POST /labels": (call) => {
    needWrite(call);
    const { name } = bodyAs(newLabel, call);
    if (call.repo.labels.some((label) => label.toLowerCase() === name.toLowerCase())) {
      throw invalid("Label", { field: "name", code: "already_exists" });
    }
    call.repo.labels.push(name);
    return call.shapes.label(call.repo, name);
  },

  "POST /issues/{issue_number}/labels": (call) => {
    needWrite(call);
    const issue = issueOf(call);
    for (const name of bodyAs(z.object({ labels: z.array(z.string()) }), call).labels)
      issue.label(name, call.user);
    return issue.labels.map((name) => call.shapes.label(call.repo, name));
  },
};
