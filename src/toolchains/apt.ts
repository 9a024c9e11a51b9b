import type { Builder } from "../sandbox/builder.ts";
import { ROOT } from "../sandbox/container.ts";
import { runOnline } from "./door.ts";
import { runScript } from "./script.ts";

export type Release = "bookworm" | "trixie";

const STATE = "/var/tmp/issuedock-apt";
const VARIABLES = { DEBIAN_FRONTEND: "noninteractive", APT_CONFIG: `${STATE}/apt.conf` };

// The sources are copied, so that the image keeps no trace of a mirror.
const DOWNLOAD = `
if [ -n "$RELEASE" ]; then
  . /etc/os-release
  find /etc/apt/sources.list* -type f -exec sed -i "s/$VERSION_CODENAME/$RELEASE/g" {} +
fi
mkdir -p ${STATE}/sources.list.d; cp -r /etc/apt/sources.list* ${STATE}
if [ -n "$MIRROR" ]; then
  find ${STATE} -type f -exec sed -Ei "s#https?://[^ ]+/debian(-security)?( |\\$)#$MIRROR\\1\\2#" {} +
fi
cat >"$APT_CONFIG" <<END
Dir::Etc::sourcelist "${STATE}/sources.list";
Dir::Etc::sourceparts "${STATE}/sources.list.d";
Acquire::https::CAInfo "$SSL_CERT_FILE";
Acquire::Languages "none";
Acquire::Retries "2";
APT::Cmd::Pattern-Only "true";
APT::Install-Recommends "false";
APT::Get::Assume-Yes "true";
Dpkg::Options { "--force-unsafe-io"; "--force-confold"; "--path-exclude=/usr/share/doc/*"; };
END
apt-get update -qq --error-on=any

known=$REQUIRED
for name in $OPTIONAL; do
  # Ubuntu gave many libraries a name that ends in t64, and so did Debian after bookworm.
  found=
  for other in "$name" "$(echo "$name" | sed 's/t64$//')"; do
    if apt-get install --simulate -qq "$other" >/dev/null 2>&1; then found=$other; break; fi
  done
  if [ -n "$found" ]; then known="$known $found"; else echo "unknown: $name"; fi
done
echo "$known" >${STATE}/known
apt-get $ACTION -qq --download-only $known
`;

const INSTALL = `
printf '#!/bin/sh\\nexit 101\\n' >/usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d
mkdir -p /usr/share/man/man1
apt-get $ACTION -qq --no-download $(cat ${STATE}/known)
apt-get clean; rm -rf ${STATE} /var/lib/apt/lists/*
`;

export interface AptRequest {
  packages?: string[];
  /** Installed if Debian knows them. */
  optionalPackages?: string[];
  /** Moves the whole image to this release. */
  upgradeTo?: Release;
}

/**
 * Downloads packages, and then installs them with the door shut, because installing runs their own
 * scripts as root. Gives the optional ones that Debian does not have.
 */
export async function installPackages(
  builder: Builder,
  { packages = [], optionalPackages = [], upgradeTo }: AptRequest,
  mirror: string | undefined,
): Promise<string[]> {
  if (packages.length + optionalPackages.length === 0 && !upgradeTo) return [];

  const variables = {
    ...VARIABLES,
    ACTION: upgradeTo ? "dist-upgrade" : "install",
    RELEASE: upgradeTo ?? "",
    MIRROR: mirror ?? "",
    REQUIRED: packages.join(" "),
    OPTIONAL: optionalPackages.join(" "),
  };
  const output = await runOnline(builder, DOWNLOAD, { user: ROOT, variables, ecosystems: [] });
  await runScript(builder, INSTALL, { user: ROOT, variables: { ...variables, HOME: "/root" } });
  return [...output.matchAll(/^unknown: (\S+)$/gm)].map(([, name = ""]) => name);
}
