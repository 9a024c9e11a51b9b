import type { Settings } from "../config/settings.ts";
import type { Registries } from "../environment/built.ts";
import type { Origin } from "../store/events.ts";
import type { Ending } from "../store/run.ts";

/** Who is at the other end of a tunnel. The tunnel itself is the proof, so there is no token. */
export interface Caller extends Origin {
  role: string;
  /** A gate may read the repository and use egress, but not call a model or hand in commits. */
  kind: "agent" | "gate";
  settings(): Settings;
  /** Those of the environment that its sandbox has. */
  registries?(): Registries | undefined;
  /** Told of each host that it was refused. */
  onDenied?(host: string): void;
  /** The gateway cannot let it go on, as at a cap. */
  stop(ending: Ending): void;
  /** Where a person is at hand: asks whether a host that no rule names may be reached. */
  askAbout?(host: string): Promise<boolean>;
}

/** The registries that the keywords in the caller's `egress` give it. */
export function registriesOf(caller: Pick<Caller, "settings" | "registries">): Registries {
  const { egress } = caller.settings();
  const own = egress.includes("registries") ? caller.registries?.() : undefined;
  const npm = egress.includes("npm") ? ["npm"] : [];
  return { hosts: own?.hosts ?? [], ecosystems: [...npm, ...(own?.ecosystems ?? [])] };
}
