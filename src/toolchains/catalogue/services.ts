import semver from "semver";
import type { Service } from "../../environment/environment.ts";
import { tagFor } from "../versions.ts";
import { inDebian, type Sources } from "./entry.ts";

export interface ServiceEntry extends Pick<Sources, "title" | "versionCommand" | "debian"> {
  officialImage(asked: string | undefined): string;
  /** Debian's packages of its command-line client and its C library, which go into the sandbox. */
  clients: string[];
}

export const SERVICES: Record<Service["kind"], ServiceEntry> = {
  postgres: {
    title: "PostgreSQL",
    versionCommand: "postgres --version",
    officialImage: (asked) => `postgres:${tagFor(asked, "17").replace(/^(\d\d\.\d+)\.0$/, "$1")}`,
    // The official image sorts text by this locale, and tests depend on the order.
    debian: inDebian("15", "17", {
      packages: ["postgresql", "locales"],
      script: "localedef -i en_US -f UTF-8 en_US.UTF-8",
    }),
    clients: ["postgresql-client", "libpq-dev"],
  },
  redis: {
    title: "Redis",
    versionCommand: "redis-server --version",
    officialImage: (asked) => `redis:${tagFor(asked, "7")}`,
    debian: inDebian("7.0", "8.0", { packages: ["redis-server"] }),
    clients: ["redis-tools"],
  },
  mysql: {
    title: "MySQL",
    versionCommand: "$mysqld --version | sed 's/.* Ver //'",
    officialImage(asked) {
      const tag = tagFor(asked, "8");
      return `${isMariaDb(tag) ? "mariadb" : "mysql"}:${tag}`;
    },
    debian: inDebian("10.11", "11.8", { packages: ["mariadb-server"] }),
    clients: ["mariadb-client", "libmariadb-dev-compat"],
  },
};

/** MariaDB's versions begin at 10, where MySQL's have not arrived. */
export function isMariaDb(version: string): boolean {
  return (semver.coerce(version)?.major ?? 0) >= 10;
}
