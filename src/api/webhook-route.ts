import { verify } from "@octokit/webhooks-methods";
import type { FastifyInstance } from "fastify";
import { hintIn } from "../github/webhooks.ts";
import { parseJson } from "../text/text.ts";
import type { Serving } from "./operation.ts";

/** The most that GitHub sends. */
const MAX_PAYLOAD_BYTES = 25 * 1024 * 1024;

export function webhookRoute(app: FastifyInstance, { config, intake }: Serving): void {
  // The signature is over the body as it was sent.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "string" }, (_request, body, done) => done(null, body));

  app.post<{ Body: string | undefined }>(
    "/webhooks/github",
    { bodyLimit: MAX_PAYLOAD_BYTES },
    async (request, reply) => {
      const secret = config().github.webhook_secret;
      if (!secret)
        return reply.code(404).send({ error: "Webhooks are off. Set github.webhook_secret." });

      const { body, headers } = request;
      const signature = String(headers["x-hub-signature-256"] ?? "");
      if (!body || !signature || !(await verify(secret, body, signature))) {
        return reply
          .code(401)
          .send({ error: "X-Hub-Signature-256 does not match github.webhook_secret." });
      }

      // GitHub's default content type is a form, with the JSON in one field.
      const hint = hintIn(
        parseJson(body) ?? parseJson(new URLSearchParams(body).get("payload") ?? ""),
      );
      if (hint) intake.hint(hint);
      return reply.code(202).send({ ok: true });
    },
  );
}
