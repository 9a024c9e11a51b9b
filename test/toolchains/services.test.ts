import Docker from "dockerode";
import { expect, test, vi } from "vitest";
import { openWorkbench } from "../support/built-sandbox.ts";

vi.setConfig({ testTimeout: 900_000 });

const ODD = `it's "odd" \\ $(here) %`;
const POSTGRES = { kind: "postgres", port: 5433, user: "shop keeper", password: ODD };
const SERVICES = [
  { ...POSTGRES, database: "shop-test", aliases: ["db"] },
  { kind: "redis", version: "6", port: 6379, password: "secret", aliases: ["cache"] },
];

const PSQL = `export PGPASSWORD="$(cat password)"; psql -wAtq -h db -p 5433 -U 'shop keeper' shop-test -c`;
const REDIS = "REDISCLI_AUTH=secret redis-cli -h cache";

async function withServices(overrides = {}) {
  const bench = await openWorkbench();
  const built = await bench.build({ services: SERVICES });
  const sandbox = await bench.start(built, { password: ODD }, overrides);

  const filters = { label: [`issuedock.service.instance=${bench.instance}`] };
  const containers = () => new Docker().listContainers({ all: true, filters });
  const states = async () => (await containers()).map(({ State }) => State);
  return { ...bench, built, sandbox, containers, states };
}

test("services are ready on the sandbox's loopback, confined, and fresh for each sandbox", async () => {
  const { built, sandbox, start, runtime, containers } = await withServices();
  expect(built.deviations).toEqual([
    `Redis 6 is asked for in ci.yml, but the sandbox has ${built.versions.redis}.`,
  ]);

  const used = await sandbox.sh(`
    ${PSQL} "CREATE EXTENSION pgcrypto; CREATE TABLE t AS VALUES ('B'), ('a')"
    ${PSQL} "SELECT * FROM t ORDER BY 1"; ${PSQL} "SHOW server_version_num"
    ${REDIS} set key kept`);
  expect(used).toBe(`a\nB\n${built.versions.postgres.replace(".", "00")}\nOK`);
  expect((await sandbox.run(`echo wrong >password; ${PSQL} ''`)).output).toContain(
    "password authentication failed",
  );
  expect(await sandbox.sh("redis-cli get key")).toContain("NOAUTH");
  expect(await runtime.list()).toEqual([{ name: sandbox.name, owner: "r_1" }]);

  const { Id: sandboxId } = await new Docker().getContainer(sandbox.name).inspect();
  for (const { Id } of await containers()) {
    expect(await new Docker().getContainer(Id).inspect()).toMatchObject({
      Mounts: [],
      Config: { User: "10001:10001" },
      HostConfig: { NetworkMode: `container:${sandboxId}`, CapDrop: ["ALL"], Memory: 2 ** 31 },
    });
  }

  const second = await start(built, { password: ODD });
  expect(await second.sh(`${REDIS} exists key; ${PSQL} "SELECT to_regclass('t') IS NULL"`)).toBe(
    "0\nt",
  );
});

test("services follow their sandbox through a claim, a park, a crash and its removal", async () => {
  const bench = await withServices({ owner: "warm" });
  const { built, sandbox, runtime, sandboxes, states } = bench;
  await sandbox.sh(`${PSQL} "CREATE TABLE t AS VALUES ('kept')"; ${REDIS} set key kept`);
  const name = `${sandbox.name}-claimed`;
  const read = () => bench.attach(name, built).sh(`${PSQL} "TABLE t"; ${REDIS} get key`);

  sandboxes.disconnect(sandbox.name);
  await runtime.claim(sandbox.name, name);
  await sandboxes.park(name);
  expect(await states()).toEqual(["exited", "exited"]);
  await sandboxes.start({ ...sandbox.spec, name });
  expect(await read()).toBe("kept\nkept");

  // The orchestrator was killed just after it woke a sandbox that had crashed.
  sandboxes.disconnect(name);
  await new Docker().getContainer(name).restart({ t: 0 });
  expect(await read()).toBe("kept\nkept");

  await sandboxes.remove(name);
  expect([await states(), await runtime.list()]).toEqual([[], []]);
});

test("the services of a sandbox that was removed by hand go too", async () => {
  const { sandbox, sandboxes, states } = await withServices();
  await new Docker().getContainer(sandbox.name).remove({ force: true });
  expect(await states()).toHaveLength(2);

  await sandboxes.remove(sandbox.name);
  expect(await states()).toEqual([]);
});

test("a service that cannot start is reported in its own words", async () => {
  const { build, start } = await openWorkbench();
  const built = await build({ services: SERVICES });
  const [, redis] = built.services;

  await expect(start({ ...built, services: [{ ...redis, user: "two words" }] })).rejects.toThrow(
    /The redis service did not start: .*Spaces not allowed in ACL usernames/s,
  );
});

test("MySQL's stand-in takes the logins that were asked for, and is named as one", async () => {
  const { build, start } = await openWorkbench();
  const login = { user: "shop", password: ODD, rootPassword: "root", database: "shop-test" };
  const built = await build({ services: [{ kind: "mysql", version: "8", port: 3306, ...login }] });
  expect(built.deviations).toEqual([
    `MySQL 8 is asked for in ci.yml, but the sandbox has MariaDB ${built.versions.mysql}.`,
  ]);

  const { sh, run } = await start(built, { password: ODD });
  const mysql = "mysql -h 127.0.0.1 -N";
  await sh(`MYSQL_PWD="$(cat password)" ${mysql} -u shop shop-test -e 'CREATE TABLE t SELECT 7'`);
  expect(await sh(`${mysql} -u root -proot shop-test -e 'SELECT * FROM t'`)).toBe("7");
  expect((await run(`${mysql} -u root -e 'SELECT 1'`)).output).toContain("Access denied");
});
