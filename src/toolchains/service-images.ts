import type { BuiltService } from "../environment/built.ts";
import type { Service } from "../environment/environment.ts";
import { PermanentError } from "../errors/errors.ts";
import { USER } from "../sandbox/container.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import { FIND_PROGRAMS, INITIALISE, SERVICE_DATA } from "../sandbox/service-scripts.ts";
import { isMariaDb, SERVICES } from "./catalogue/services.ts";
import { deviationOf, installedVersions } from "./installed.ts";
import { addLayer, type LayerRecipe, type Workshop } from "./layer.ts";
import { baseOf } from "./sandbox-image.ts";
import { chooseRelease, offerIn, pullOfficial } from "./sources.ts";

const ADVICE =
  "Check that this machine reaches Debian's packages or an image registry, or set `mirrors`. If the tests can do without it, set `services: []`.";

export interface ServiceImage {
  service: BuiltService;
  version: string;
  deviations: string[];
}

export function checkPorts(services: Service[]): void {
  const clash = services.find((it, index) => services.findIndex((o) => o.port === it.port) < index);
  if (!clash) return;
  throw new PermanentError(
    `Two services ask for port ${clash.port}, and they share one loopback.`,
    "Give each its own `port` in `services`.",
  );
}

export async function buildServiceImage(
  service: Service,
  runtime: Pick<Runtime, "inShell" | "layers">,
  workshop: Workshop,
): Promise<ServiceImage> {
  const { kind, version: asked, source } = service;
  const { title, officialImage, versionCommand } = SERVICES[kind];

  const official = await pullOfficial(officialImage(asked), workshop);
  // By its id, so that the layer is made again when someone pulls a newer image.
  const server =
    (official && (await workshop.layers.idOf(official))) ?? (await fromDebian(service, workshop));
  const { image } = await addLayer(server, emptyData(service), workshop);

  const command = `${FIND_PROGRAMS}\n${versionCommand}`;
  const [version = ""] = await installedVersions(image, [command], runtime, workshop.task);
  const isStandIn = kind === "mysql" && isMariaDb(version);
  const deviations =
    isStandIn && !asked
      ? [`The MySQL service is MariaDB ${version}.`]
      : deviationOf({
          ...{ asked, source, version },
          title: kind === "mysql" && isMariaDb(asked ?? "") ? "MariaDB" : title,
          shownAs: isStandIn ? `MariaDB ${version}` : version,
        });
  return { service: { ...service, image }, version, deviations };
}

async function fromDebian({ kind, version }: Service, workshop: Workshop): Promise<string> {
  const wish = { sources: SERVICES[kind], asked: version };
  const release = chooseRelease([wish]);
  const title = `${wish.sources.title} from Debian`;
  const recipe = { title, advice: ADVICE, ...offerIn(release, wish)?.steps };
  return (await addLayer(await baseOf(release, workshop), recipe, workshop)).image;
}

function emptyData({ kind }: Service): LayerRecipe {
  return {
    title: `an empty ${SERVICES[kind].title} database`,
    advice: "Check the service's `version` in `services`.",
    // initdb refuses a user who has no name.
    script: `grep -q :${USER}: /etc/passwd || echo agent:x:${USER}::/tmp:/bin/sh >>/etc/passwd
      mkdir -m 700 ${SERVICE_DATA}; chown ${USER} ${SERVICE_DATA}`,
    scriptAsUser: `${FIND_PROGRAMS}\n${INITIALISE[kind]}`,
  };
}
