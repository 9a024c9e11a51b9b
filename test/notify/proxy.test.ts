import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { localServer } from "../support/local-server.ts";
import { githubTest as test } from "../support/world.ts";

test("a notification goes through the machine's proxy, with its login", async ({ world }) => {
  const [proxied, direct] = [[], []];
  const recorder = (all) => async (request, response) => {
    const { url, headers } = request;
    all.push([url, headers["proxy-authorization"], JSON.parse(await text(request)).type]);
    response.end();
  };
  const proxy = await localServer(recorder(proxied));
  const outside = await localServer(recorder([]), "127.0.0.2");
  const inside = await localServer(recorder(direct), "127.0.0.3");

  world.env = { http_proxy: `http://me:p%40ss@${proxy.address}`, no_proxy: "127.0.0.3" };
  const hook = ({ url }) => ({
    url: `${url}/hook`,
    secret: "a-long-secret",
    events: ["run.state"],
  });
  await world.serve({ warm: 0 }, { notify: { webhooks: [hook(outside), hook(inside)] } });
  world.labelIssue();

  const login = `Basic ${btoa("me:p@ss")}`;
  await expect.poll(() => proxied[0]).toEqual([`${outside.url}/hook`, login, "run.state"]);
  await expect.poll(() => direct[0]).toEqual(["/hook", undefined, "run.state"]);
});
