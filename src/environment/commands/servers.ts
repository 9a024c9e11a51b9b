// The commands that start a database, or prepare one.
import { readServiceKind } from "../../config/environment-values.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  operandAt,
  type Programs,
  pathFrom,
  programs,
} from "./meaning.ts";

export const serverPrograms: Programs = {
  ...programs("docker docker-compose", docker),
  ...programs("systemctl service pg_ctlcluster", (call) => {
    const names = call.program === "pg_ctlcluster" ? ["postgres"] : call.args;
    const kinds = names.flatMap((it) => readServiceKind(it.replace(/[-.@].*/s, "")) ?? []);
    const isStart = call.args.some((it) => /^(re)?start$|^--now$/.test(it));
    return isStart && kinds.length > 0 ? started(...kinds) : { role: "unavailable" };
  }),
  "redis-server": ({ args, text }) => {
    if (args.some((it) => /^(-v|--version)$/.test(it))) return { role: "nothing" };
    const ports = flagValues(args, "--port").map((it) => `${it}:6379`);
    return { role: "nothing", servers: [{ image: "redis", ports, command: text }] };
  },
  ...programs("psql createdb createuser dropdb", () => client("postgresql-client")),
  ...programs("mysql mysqladmin mariadb", () => client("default-mysql-client")),
  "redis-cli": () => client("redis-tools"),
};

export function started(...kinds: string[]): Meaning {
  return { role: "nothing", servers: kinds.map((image) => ({ image })) };
}

function client(name: string): Meaning {
  return { role: "prepare", packages: [name] };
}

function docker({ program, args, folder }: Call): Meaning {
  if (args.slice(0, 4).some((it) => /^(down|logs|ps|stop|pull|version)$/.test(it)))
    return { role: "nothing" };
  if ((program === "docker-compose" || args[0] === "compose") && args.includes("up")) {
    const files = flagValues(args, "-f", "--file");
    return {
      role: "nothing",
      composeFiles: (files[0] ? files : ["."]).flatMap((it) => pathFrom(folder, it) ?? []),
    };
  }

  // Of `docker run`, only the kind of server, its port and its account are taken.
  const at = operandAt(
    args,
    /^(-[pevu]|--(publish|env|name|volume|network|restart|user|tmpfs|health-\w+))$/,
    1,
  );
  const image = args[at] ?? "";
  if (args[0] !== "run" || !/(^|\/)(postg\w+|redis|valkey|mysql|mariadb)(:|$)/.test(image))
    return { role: "unavailable" };
  const variables = flagValues(args, "-e", "--env").map(
    (it) => it.split(/=(.*)/s, 2) as [string, string],
  );
  return {
    role: "nothing",
    servers: [
      {
        image,
        variables,
        ports: flagValues(args, "-p", "--publish"),
        command: args.slice(at).join(" "),
      },
    ],
  };
}
