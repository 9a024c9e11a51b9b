import { expect } from "vitest";
import { localServer } from "../support/local-server.ts";
import { githubTest as test } from "../support/world.ts";

test("a notification goes through the machine's proxy, with its login", async ({ world }) => {
  const [proxied, direct] = [[], []];
  const recorder = (all) => (request, response) => {
    all.push([request.url, request.headers["proxy-authorization"]]);
    response.end();
  };
  const proxy = await localServer(recorder(proxied));
  const outside = await localServer(recorder([]), "127.0.0.2");
  const inside = await localServer(recorder(direct), "127.0.0.3");

  world.env = { http_proxy: `http://me:p%40ss@${proxy.address}`, no_proxy: "127.0.0.1,127.0.0.3" };
  const webhooks = [outside, inside].map(({ url }) => ({ url: `${url}/hook`, secret: "a-secret" }));
  // A full disk is the quickest way to an alert.
  await world.serve({ warm: 0 }, { notify: { webhooks }, min_free_disk: "9000t" });

  await expect.poll(() => proxied[0]).toEqual([`${outside.url}/hook`, `Basic ${btoa("me:p@ss")}`]);
  await expect.poll(() => direct[0]).toEqual(["/hook", undefined]);
});
