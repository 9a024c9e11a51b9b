import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { EGRESS_KEYWORDS, egressRule } from "../../config/gateway.ts";
import { AllowedHosts } from "../../store/allowed-hosts.ts";
import type { Store } from "../../store/store.ts";
import { type Caller, registriesOf } from "../caller.ts";
import { Refusal } from "../http.ts";
import { askAboutHost } from "./host-questions.ts";
import { machineProxy } from "./machine-settings.ts";
import { machineNpmSettings } from "./npm-settings.ts";
import { bare, isPublic, kindOf, matchRules, ruleFor, type Target, targetOf } from "./rules.ts";
import { environmentProxy } from "./upstream.ts";

const MAX_REPORTED_HOSTS = 50;
const MAX_HOST_LENGTH = 253;

export type Resolve = (host: string) => Promise<LookupAddress[]>;

export interface Way {
  proxy: URL | undefined;
  /** The only addresses that may be dialled. Without them, the name itself is trusted. */
  addresses?: LookupAddress[];
  /** The connection is cut when this is aborted. */
  until?: AbortSignal;
}

/** Decides which hosts a caller may reach, and tells a maintainer of the others. */
export class Admission {
  readonly #store: Store;
  readonly #resolve: Resolve;
  readonly #reported = new WeakMap<Caller, Set<string>>();

  constructor(store: Store, resolve: Resolve = (host) => lookup(host, { all: true })) {
    this.#store = store;
    this.#resolve = resolve;
  }

  /** `setup` is given while the caller's job only sets up, and is aborted when that job ends. */
  async admit(caller: Caller, url: URL, setup?: AbortSignal): Promise<Way> {
    const target = targetOf(url);
    const name = ruleFor(target);
    const isKeyword = name.startsWith("*") || EGRESS_KEYWORDS.includes(name);
    if (!egressRule.safeParse(name).success || isKeyword || target.host.length > MAX_HOST_LENGTH) {
      throw new Refusal(400, "That is not the name of a host.");
    }

    const proxy = environmentProxy(url);
    const registry = await wayToRegistry(caller, target);
    if (registry) return { proxy: registry.proxy ?? proxy };

    const match = matchRules(caller.settings().egress, target);
    if (match === "exact") return { proxy };

    // A name that is not allowed is not even looked up: DNS could carry data out.
    const accepted = match ? undefined : await this.#acceptance(caller, target, setup);
    if (!match && !accepted) {
      // A setup that fails gets one question for all its hosts, and one that passes needs none.
      if (this.#report(caller, name) && !setup) askAboutHost(name, caller, this.#store);
      throw new Refusal(403, `${name} is not in this repository's egress list.`);
    }
    if (accepted && kindOf(target.host) !== "name") return { proxy, ...accepted };

    const found = await this.#resolve(bare(target.host));
    const addresses = found.filter(({ address }) => isPublic(address));
    if (addresses.length > 0) return { proxy, addresses, ...accepted };

    this.#report(caller, name);
    throw new Refusal(403, `${name} has a private address, so egress must list it exactly.`);
  }

  /** Whether a person has accepted the host, and for how long. */
  async #acceptance(
    caller: Caller,
    target: Target,
    setup: AbortSignal | undefined,
  ): Promise<Pick<Way, "until"> | undefined> {
    const allowed = new AllowedHosts(this.#store.db)
      .list(caller.repo)
      .filter(({ host }) => matchRules([host], target));
    if (allowed.some(({ setup_only }) => !setup_only)) return {};
    if (allowed.length > 0 && setup) return { until: setup };

    if (kindOf(target.host) === "link-local") return undefined;
    return (await caller.askAbout?.(ruleFor(target))) ? {} : undefined;
  }

  /** Whether it was news. */
  #report(caller: Caller, host: string): boolean {
    const reported = this.#reported.get(caller) ?? new Set();
    const isNews = !reported.has(host);
    if (isNews && reported.size >= MAX_REPORTED_HOSTS) return false;

    caller.onDenied?.(host);
    this.#reported.set(caller, reported.add(host));
    if (isNews) this.#store.events.append(caller, { type: "egress.denied", payload: { host } });
    return isNews;
  }
}

/** A registry is this machine's own choice, so it counts as listed exactly. */
async function wayToRegistry(caller: Caller, target: Target): Promise<Way | undefined> {
  const { hosts, ecosystems } = registriesOf(caller);
  const npm = ecosystems.includes("npm") ? await machineNpmSettings() : undefined;
  const ofNpm = npm?.registries.find((it) => isSame(targetOf(it), target));
  if (ofNpm) return { proxy: npm?.proxyFor(ofNpm) };

  if (matchRules(hosts, target) !== "exact") return undefined;
  return { proxy: machineProxy(ecosystems) };
}

function isSame(a: Target, b: Target): boolean {
  return a.host === b.host && a.port === b.port;
}
