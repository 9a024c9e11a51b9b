// How each kind of service is initialised, started and asked whether it is ready. The same scripts
// serve the official images and Debian's packages. What a repository wrote reaches them only in
// variables and arguments.
import type { Service } from "../environment/environment.ts";

export const SERVICE_DATA = "/var/lib/issuedock-data";

export const FIND_PROGRAMS = `
for folder in /usr/lib/postgresql/*/bin /usr/sbin; do PATH=$folder:$PATH; done
mysqld=$(command -v mariadbd || echo mysqld); mysql=$(command -v mariadb || echo mysql)`;

const MYSQL_FILES = `--no-defaults --datadir=${SERVICE_DATA} --loose-innodb-log-file-size=16M`;

/** These run once, when the image is made, so that a fresh service starts quickly. */
export const INITIALISE: Record<Service["kind"], string> = {
  postgres: `initdb --pgdata ${SERVICE_DATA} --username postgres --no-sync --encoding UTF8 --locale en_US.utf8`,
  redis: "true",
  mysql: `if command -v mariadb-install-db; then
      mariadb-install-db ${MYSQL_FILES} --skip-test-db --skip-name-resolve
    else
      mysqld ${MYSQL_FILES} --initialize-insecure --secure-file-priv=/tmp
    fi`,
};

export interface ServiceProgram {
  /** It runs again at each wake, on the data that it left. */
  start: string;
  args: string[];
  /** Succeeds once the login that was asked for works. */
  ready: string;
  variables: Record<string, string>;
  stopSignal?: string;
}

export function serviceProgram(service: Service): ServiceProgram {
  return { postgres, redis, mysql }[service.kind](service);
}

function postgres({ port, password = "", ...asked }: Service): ServiceProgram {
  const user = asked.user || "postgres";
  const database = asked.database || user;
  const name = (text: string): string => `U&"${escapeUnicode(text)}"`;
  // A statement whose work is done already fails, and the others go on.
  const statements = [
    `CREATE ROLE ${name(user)}`,
    `ALTER ROLE ${name(user)} SUPERUSER CREATEDB CREATEROLE LOGIN`,
    ...(password ? [`ALTER ROLE ${name(user)} PASSWORD U&'${escapeUnicode(password)}'`] : []),
    `CREATE DATABASE ${name(database)} OWNER ${name(user)}`,
  ];

  return {
    start: `cd ${SERVICE_DATA}; rm -f postmaster.pid /tmp/.s.PGSQL.*
      if [ ! -e configured ]; then
        printf '%s\\n' "$STATEMENTS" | postgres --single -F -D . postgres >/tmp/configure.log 2>&1
        printf 'local all all trust\\nhost all all all %s\\n' "$METHOD" >pg_hba.conf
        touch configured
      fi
      exec postgres -F -D . -p ${port} -k /tmp -h '*'`,
    args: [],
    ready: `PGUSER=$USER_NAME PGPASSWORD=$PASSWORD PGDATABASE=$DATABASE psql -w -h 127.0.0.1 -p ${port} -c 'SELECT 1'`,
    variables: {
      ...{ USER_NAME: user, PASSWORD: password, DATABASE: database },
      STATEMENTS: statements.join("\n"),
      METHOD: password ? "md5" : "trust",
    },
    // At SIGTERM it would wait for its clients to leave.
    stopSignal: "SIGINT",
  };
}

/** PostgreSQL's U& form, in which no character can end the quotation or the line. */
function escapeUnicode(text: string): string {
  return text.replace(/\W/gu, (it) => `\\+${it.codePointAt(0)?.toString(16).padStart(6, "0")}`);
}

function redis({ port, user, password }: Service): ServiceProgram {
  const rights = ["on", password ? `>${password}` : "nopass", "~*", "allchannels", "+@all"];
  return {
    start: `exec redis-server --port ${port} --dir ${SERVICE_DATA} "$@"`,
    args: [
      ...(password ? ["--requirepass", password] : []),
      ...(user && user !== "default" ? ["--user", user, ...rights] : []),
    ],
    ready: `redis-cli -p ${port} ping | grep PONG`,
    variables: password ? { REDISCLI_AUTH: password } : {},
  };
}

function mysql({ port, password = "", database, ...asked }: Service): ServiceProgram {
  const user = asked.user || "root";
  const rootPassword = asked.rootPassword ?? (user === "root" ? password : "");
  const text = (it: string): string => `'${it.replace(/[\\']/g, "\\$&").replaceAll("\n", "\\n")}'`;
  const account = (name: string, secret: string): string[] => [
    `CREATE USER IF NOT EXISTS ${text(name)}@'%' IDENTIFIED BY ${text(secret)};`,
    `GRANT ALL ON *.* TO ${text(name)}@'%' WITH GRANT OPTION;`,
  ];
  const statements = [
    ...account("root", rootPassword),
    ...(user === "root" ? [] : account(user, password)),
    ...(database ? [`CREATE DATABASE IF NOT EXISTS \`${database.replaceAll("`", "``")}\`;`] : []),
  ];

  return {
    start: `rm -f /tmp/mysql.*; printf '%s\\n' "$STATEMENTS" >/tmp/start.sql
      exec $mysqld ${MYSQL_FILES} --port=${port} --socket=/tmp/mysql.sock --pid-file=/tmp/mysql.pid \\
        --init-file=/tmp/start.sql --secure-file-priv=/tmp --skip-name-resolve --skip-log-bin \\
        --character-set-server=utf8mb4 --innodb-flush-log-at-trx-commit=2 --loose-mysqlx=OFF`,
    args: [],
    ready: `MYSQL_PWD=$PASSWORD $mysql --no-defaults -h 127.0.0.1 -P ${port} --user="$USER_NAME" --database="$DATABASE" -e 'SELECT 1'`,
    variables: {
      STATEMENTS: statements.join("\n"),
      USER_NAME: user,
      PASSWORD: user === "root" ? rootPassword : password,
      DATABASE: database || "mysql",
    },
  };
}
