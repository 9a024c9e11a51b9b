/** The facts of one install. All paths are absolute. */
export interface Install {
  user: string;
  node: string;
  program: string;
  /** Where `serve` is started. */
  folder: string;
  /** Absent where there is no config file, and all settings have their defaults. */
  configFile: string | undefined;
  dataDir: string;
  variables: Record<string, string>;
}

/** systemd would take `%` for the start of a specifier. */
const literal = (text: string): string => text.replaceAll("%", "%%");
const quoted = (text: string): string => JSON.stringify(literal(text));

export function systemdUnit(install: Install): string {
  const { user, node, program, folder, configFile, dataDir, variables } = install;
  const args = [program, "serve", ...(configFile ? ["--config", configFile] : [])];
  const command = [node, ...args.map((it) => it.split("$").join("$$"))].map(quoted).join(" ");
  const environment = Object.entries({
    ...variables,
    XDG_CACHE_HOME: "/var/cache",
    npm_config_cache: "/var/cache/issuedock/npm",
  }).map(([name, value]) => `Environment=${quoted(`${name}=${value}`)}`);

  return `[Unit]
Description=issuedock: label an issue, get a tested pull request
Wants=network-online.target
After=network-online.target docker.service podman.socket

[Service]
User=${literal(user)}
WorkingDirectory=${literal(folder)}
ExecStart=${command}
${environment.join("\n")}

# Agents go on through a restart. Exit code 2 is a wrong config, which a restart cannot mend.
Restart=always
RestartSec=5
RestartPreventExitStatus=2

NoNewPrivileges=yes
PrivateTmp=yes
ProtectSystem=strict
# Node, issuedock, and Docker's and ssh's settings may all be in a home folder.
ProtectHome=read-only
ReadWritePaths=${quoted(dataDir)}
CacheDirectory=issuedock

[Install]
WantedBy=multi-user.target
`;
}
