// The inbox items that ask whether a repository may reach a host. A trigger in the store applies
// their answers.
import * as z from "zod";
import { AllowedHosts } from "../../store/allowed-hosts.ts";
import type { Origin } from "../../store/events.ts";
import type { InboxItem } from "../../store/inbox.ts";
import type { Store } from "../../store/store.ts";
import { kindOf } from "./rules.ts";

const CHOICES = ["allow", "setup", "deny"];
const MAX_OPEN_ITEMS = 20;
const MAX_HOSTS_IN_ITEM = 20;

type Parts = Pick<Store, "db" | "inbox">;

export interface RefusedSetup {
  /** As given to `Caller.onDenied`. */
  hosts: string[];
  /** When that setup began, in milliseconds. */
  startedAt: number;
}

export type SetupVerdict =
  /** Ask again once the item is closed. */
  | { verdict: "wait"; item: InboxItem }
  /** A host has been allowed since, so the setup is worth running again. */
  | { verdict: "retry" }
  | { verdict: "refused"; reason: string; advice: string };

/** Opens one question for all the hosts that a failed setup was refused. It is safe to repeat. */
export function askAboutSetupHosts(
  { hosts, startedAt }: RefusedSetup,
  origin: Origin,
  store: Parts,
): SetupVerdict {
  const { repo } = origin;
  const items = store.inbox.list({ kind: "blocked_host", repo, limit: 1000 });
  const allowed = new AllowedHosts(store.db).list(repo).filter((it) => hosts.includes(it.host));
  const denied = items.filter(({ answer }) => answer === "deny").flatMap(hostsOf);
  const undecided = [...new Set(hosts)]
    .filter((host) => !denied.includes(host) && !allowed.some((it) => it.host === host))
    .filter((host) => kindOfRule(host) !== "link-local")
    .sort()
    .slice(0, MAX_HOSTS_IN_ITEM);

  if (allowed.some(({ allowed_at }) => Date.parse(allowed_at) >= startedAt)) {
    return { verdict: "retry" };
  }
  if (undecided.length > 0) {
    // Another run may have asked already. One answer then lets both go on.
    const item =
      items.find((it) => it.status === "open" && undecided.every((h) => hostsOf(it).includes(h))) ??
      store.inbox.add(origin, {
        key: `setup-hosts:${origin.id}:${startedAt}:${undecided.join(",")}`,
        ...question(repo, undecided, "Its setup failed, after it was refused"),
      });
    if (item.status === "open") return { verdict: "wait", item };
  }

  const refused = [...new Set(hosts)].sort().join(", ");
  const exactly = allowed.length > 0 ? " A host with a private address must be listed there." : "";
  return {
    verdict: "refused",
    reason: `Setup failed, and was not allowed to reach ${refused}.`,
    advice: `Add the hosts that it needs to \`egress\` in the config.${exactly}`,
  };
}

/** Once for each repository: not while an item is open, and not after it was denied. */
export function askAboutHost(host: string, origin: Origin, { inbox }: Parts): void {
  const { id, repo } = origin;
  if (!repo || kindOfRule(host) === "link-local") return;

  const items = inbox.list({ kind: "blocked_host", repo, limit: 1000 });
  const open = items.filter(({ status }) => status === "open");
  const settled = [...open, ...items.filter(({ answer }) => answer === "deny")];
  if (open.length >= MAX_OPEN_ITEMS || settled.flatMap(hostsOf).includes(host)) return;

  inbox.add(origin, {
    key: `host:${id}:${host}`,
    ...question(repo, [host], "A sandbox was refused"),
  });
}

function question(
  repo: string,
  hosts: string[],
  opening: string,
): Pick<InboxItem, "kind" | "title" | "detail" | "choices" | "data"> {
  const [host, ...others] = hosts;
  const warnings = hosts
    .filter((it) => kindOfRule(it) === "private")
    .map((it) => `${it} is an address of this machine or its network.`);
  const detail = [
    `${opening} ${hosts.join(", ")}.`,
    ...warnings,
    'With "allow", every run of this repository can send data there, from now on.',
    'With "setup", only its setup commands can, and not the agent or the tests.',
  ];
  return {
    kind: "blocked_host",
    title: `May ${repo} reach ${host}${others.length > 0 ? ` and ${others.length} more` : ""}?`,
    detail: detail.join(" "),
    choices: CHOICES,
    data: { host, hosts },
  };
}

/** An item of an earlier release has only `host`. */
function hostsOf({ data }: InboxItem): string[] {
  return z.array(z.string()).safeParse(data.hosts).data ?? [String(data.host)];
}

function kindOfRule(rule: string): ReturnType<typeof kindOf> {
  return kindOf(rule.replace(/:\d+$/, ""));
}
