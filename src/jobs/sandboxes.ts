import type { Caller } from "../gateway/caller.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Link } from "../gateway/link.ts";
import type { Runtime, SandboxSpec, SandboxStatus } from "../sandbox/runtime.ts";

/** A sandbox that nobody is talking to seldom changes, and there may be hundreds parked. */
const QUIET_STATUS_MS = 60_000;

/** The runtime's sandboxes together with their links, so that neither outlives the other. */
export class Sandboxes {
  readonly runtime: Runtime;
  readonly #gateway: Gateway;
  readonly #links = new Map<string, Link>();
  readonly #quiet = new Map<string, { status: SandboxStatus; until: number }>();
  #starts = 0;

  constructor(runtime: Runtime, gateway: Gateway) {
    this.runtime = runtime;
    this.#gateway = gateway;
  }

  async status(name: string): Promise<SandboxStatus> {
    const link = this.#links.get(name);
    if (link?.connected) return { state: "running" };

    const known = this.#quiet.get(name);
    if (known && known.until > Date.now()) return known.status;

    // A health check may look while the sandbox starts. What it saw must not outlast the start.
    const starts = this.#starts;
    const status = await this.runtime.inspect(name);
    if (
      !link &&
      starts === this.#starts &&
      (status.state === "stopped" || status.state === "absent")
    ) {
      this.#quiet.set(name, { status, until: Date.now() + QUIET_STATUS_MS });
    }
    return status;
  }

  async start(spec: SandboxSpec): Promise<void> {
    await this.runtime.start(spec).finally(() => {
      this.#starts++;
      this.#quiet.delete(spec.name);
    });
  }

  /** Dials a running sandbox, on behalf of `caller`. */
  connect(name: string, caller: Caller, onChange: () => void): Link {
    const known = this.#links.get(name);
    if (known) return known;

    // The sandbox may be renamed while the link lives.
    const dial = () => this.runtime.connect(this.#nameOf(link) ?? name);
    let link: Link | undefined;
    link = this.#gateway.open(caller, dial, onChange);
    this.#links.set(name, link);
    return link;
  }

  /** Gives a warm sandbox the name of its run's. Its open link goes with it. */
  async rename(from: string, to: string): Promise<void> {
    await this.runtime.claim?.(from, to);

    const link = this.#links.get(from);
    this.#links.delete(from);
    this.#starts++;
    this.disconnect(to);
    if (link) this.#links.set(to, link);
  }

  link(name: string): Link | undefined {
    return this.#links.get(name);
  }

  /** The name of a sandbox that is measuring something for this run, if one is. */
  measuringFor(run: string): string | undefined {
    return [...this.#links].find(
      ([, { caller }]) => caller.id === run && caller.kind === "gate",
    )?.[0];
  }

  disconnect(name: string): void {
    this.#links.get(name)?.close();
    this.#links.delete(name);
    this.#quiet.delete(name);
  }

  /** Leaves the sandboxes running, for the next orchestrator to adopt. */
  disconnectAll(): void {
    for (const name of this.#links.keys()) this.disconnect(name);
  }

  async park(name: string): Promise<void> {
    this.disconnect(name);
    await this.runtime.park(name);
  }

  async remove(name: string): Promise<void> {
    this.disconnect(name);
    await this.runtime.remove(name);
  }

  async removeOwnedBy(owner: string): Promise<void> {
    const owned = (await this.runtime.list()).filter((sandbox) => sandbox.owner === owner);
    await Promise.all(owned.map(({ name }) => this.remove(name)));
  }

  #nameOf(link: Link | undefined): string | undefined {
    return [...this.#links].find(([, each]) => each === link)?.[0];
  }
}
