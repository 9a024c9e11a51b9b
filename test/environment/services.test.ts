import { expect, test } from "vitest";
import {
  best,
  commands,
  detect,
  packageJson,
  services,
  variables,
  workflow,
} from "./repository.ts";

const postgres = { kind: "postgres", port: 5432, aliases: [] };
const redis = { kind: "redis", port: 6379, aliases: [] };
const mysql = { kind: "mysql", port: 3306, aliases: [] };
const account = { POSTGRES_USER: "app", POSTGRES_PASSWORD: "secret", POSTGRES_DB: "shop" };

test.for([
  [
    { services: { db: { image: "postgres:16-alpine", env: account, ports: ["5433:5432"] } } },
    { ...postgres, version: "16", port: 5433, user: "app", password: "secret", database: "shop" },
  ],
  [
    { container: "node:20", services: { cache: { image: "redis", ports: ["7000:6379"] } } },
    { ...redis, aliases: ["cache"] },
  ],
  [
    {
      container: "node:20",
      services: { "a.test": { image: "redis", volumes: ["/:/host"], options: "--privileged" } },
    },
    redis,
  ],
  [
    {
      services: {
        db: { image: "mariadb:11", env: { MARIADB_ROOT_PASSWORD: "root" }, ports: ["80:3306"] },
      },
    },
    { ...mysql, rootPassword: "root" },
  ],
  [
    {
      services: {
        db: {
          image: "a.test/b/pgvector:pg17",
          env: { POSTGRES_USER: "a'; DROP", POSTGRES_PASSWORD: "${{ secrets.A }}" },
        },
      },
    },
    { ...postgres, version: "17" },
  ],
  [
    {
      strategy: { matrix: { pg: [14, 16] } },
      services: { db: { image: "postgres:${{ matrix.pg }}" } },
    },
    { ...postgres, version: "16" },
  ],
  [
    {
      steps: [
        { uses: "a/redis-github-action@1", with: { "redis-version": 7, "redis-port": 6380 } },
      ],
    },
    { ...redis, version: "7", port: 6380 },
  ],
  [
    { steps: [{ uses: "a/postgresql-action@v1", with: { "postgresql db": "shop" } }] },
    { ...postgres, database: "shop" },
  ],
  [{ steps: ["sudo systemctl start mysql.service"] }, mysql],
  [{ steps: ["sudo apt-get install -y redis-server"] }, redis],
  [
    { steps: ["redis-server --port 7000 --requirepass a &"] },
    { ...redis, port: 7000, password: "a" },
  ],
  [
    { steps: ["docker run -d -v /:/host -p 5433:5432 -e POSTGRES_DB=shop postgres:15"] },
    { ...postgres, version: "15", port: 5433, database: "shop" },
  ],
  [{ steps: ["docker compose -f ci/servers.yml up -d"] }, { ...redis, aliases: ["cache"] }],
])("the job %j has %j", ([job, expected]) => {
  const files = {
    "ci/servers.yml": { services: { cache: { image: "redis" } } },
    ...workflow({ test: { ...job, steps: [...(job.steps ?? []), "go test"] } }),
  };
  expect([services(best(files)), commands(best(files))]).toEqual([[expected], ["test: go test"]]);
});

test("the agent learns a database's address, even from the step that tests", () => {
  const job = {
    services: { db: { image: "postgres", ports: ["5432/tcp"] } },
    steps: [
      "psql -c 'CREATE DATABASE a'",
      "go mod download",
      {
        run: "go test",
        env: { URL: "postgres://localhost:${{ job.services.db.ports[5432] }}/a", B: "b" },
      },
    ],
  };
  const found = best(workflow({ job }));
  expect(variables(found)).toEqual({ URL: "postgres://localhost:5432/a" });
  expect(found.packages.map(({ name }) => name)).toEqual(["postgresql-client"]);
  expect(commands(found)).toEqual([
    "install: go mod download",
    "build: psql -c 'CREATE DATABASE a'",
    "test: go test",
  ]);
});

test("a service of another kind is named in a note", () => {
  const { candidates, notes } = detect(
    workflow({ job: { services: { queue: { image: "rabbitmq" } }, steps: ["go test"] } }),
  );
  expect(candidates[0].services).toEqual([]);
  expect(notes).toEqual([expect.stringContaining('the service "queue" was left out')]);
});

const compose = {
  ".env": "NAME=shop\n",
  "compose.yaml": {
    services: {
      app: {
        build: ".",
        environment: ["DATABASE_URL=postgres://app@db:5432/shop", "DEBUG=1", "DB_KEY"],
      },
      db: {
        image: "postgres:${VERSION:-15}",
        ports: ["127.0.0.1:5433:5432"],
        environment: { POSTGRES_USER: "app", POSTGRES_DB: "${NAME:?is needed}" },
      },
      mail: { image: "mailpit" },
      watcher: { image: "redis", command: "redis-sentinel a.conf" },
    },
  },
};

test("without a workflow, a compose file's databases are tried, and then none", () => {
  const [first, second] = detect({ ...packageJson(), ...compose }).candidates;
  expect(services(first)).toEqual([
    { ...postgres, version: "15", port: 5433, user: "app", database: "shop", aliases: ["db"] },
  ]);
  expect(variables(first)).toEqual({ DATABASE_URL: "postgres://app@db:5433/shop" });
  expect(second.services).toEqual([]);
});

test("a compose file is passed over where CI tests without it", () => {
  expect(
    best({ ...packageJson(), ...compose, ...workflow({ test: ["npm test"] }) }).services,
  ).toEqual([]);
});

test("a dev container's compose file gives its databases", () => {
  const files = {
    ...packageJson(),
    ".devcontainer/devcontainer.json": { dockerComposeFile: ["servers.yml", "../../outside.yml"] },
    ".devcontainer/servers.yml": { services: { cache: { image: "redis:7" } } },
  };
  expect(services(best(files))).toEqual([{ ...redis, version: "7", aliases: ["cache"] }]);
});

test("without a workflow, a database that a script starts is tried: filled, empty, and then none", () => {
  const scripts = {
    test: "mocha",
    "db:start": "docker run -d --name db -p 5433:5432 -e POSTGRES_PASSWORD=shop postgres:16-alpine",
    "db:schema": "docker exec -it db psql -U postgres -c 'CREATE TABLE a (b int);'",
    "db:seed": "docker exec -i db psql -U postgres < seed.sql",
    "db:drop": "docker exec db psql -U postgres -c 'DROP TABLE a'",
  };
  const { candidates } = detect(packageJson({ scripts }));
  const server = { ...postgres, version: "16", port: 5433, password: "shop" };

  expect(candidates.map(services)).toEqual([[server], [server], []]);
  expect(candidates.map(({ setup }) => setup)).toMatchObject([
    [
      {
        run: "psql -U postgres -c 'CREATE TABLE a (b int);'",
        variables: { PGHOST: "localhost", PGPORT: "5433", PGPASSWORD: "shop" },
      },
    ],
    [],
    [],
  ]);
});

test.for([
  [{}, [redis]],
  [{ "auto-start": false }, []],
])("an action that installs Redis with %j gives its programs too", ([inputs, expected]) => {
  const found = best(workflow({ job: [{ uses: "acme/setup-redis@v1", with: inputs }, "go test"] }));

  expect(found.packages.map(({ name }) => name)).toEqual(["redis-server"]);
  expect(services(found)).toMatchObject(expected);
});
