import semver from "semver";
import type { Service } from "../../environment/environment.ts";
import { tagFor } from "../versions.ts";
import type { DebianOffer, Sources } from "./entry.ts";

export interface ServiceEntry extends Pick<Sources, "title" | "versionCommand" | "debian"> {
  officialImage(asked: string | undefined): string;
  /** Debian's package of its command-line client, which goes into the sandbox. */
  client: string;
}

function offers(bookworm: string, trixie: string, steps: DebianOffer["steps"]): DebianOffer[] {
  return [
    { release: "bookworm", series: bookworm, steps },
    { release: "trixie", series: trixie, steps },
  ];
}

export const SERVICES: Record<Service["kind"], ServiceEntry> = {
  postgres: {
    title: "PostgreSQL",
    versionCommand: "postgres --version",
    officialImage: (asked) => `postgres:${tagFor(asked, "17").replace(/^(\d\d\.\d+)\.0$/, "$1")}`,
    // The official image sorts text by this locale, and tests depend on the order.
    debian: offers("15", "17", {
      packages: ["postgresql", "locales"],
      script: "localedef -i en_US -f UTF-8 en_US.UTF-8",
    }),
    client: "postgresql-client",
  },
  redis: {
    title: "Redis",
    versionCommand: "redis-server --version",
    officialImage: (asked) => `redis:${tagFor(asked, "7")}`,
    debian: offers("7.0", "8.0", { packages: ["redis-server"] }),
    client: "redis-tools",
  },
  mysql: {
    title: "MySQL",
    versionCommand: "$mysqld --version | sed 's/.* Ver //'",
    officialImage(asked) {
      const tag = tagFor(asked, "8");
      return `${isMariaDb(tag) ? "mariadb" : "mysql"}:${tag}`;
    },
    debian: offers("10.11", "11.8", { packages: ["mariadb-server"] }),
    client: "mariadb-client",
  },
};

/** MariaDB's versions begin at 10, where MySQL's have not arrived. */
export function isMariaDb(version: string): boolean {
  return (semver.coerce(version)?.major ?? 0) >= 10;
}
