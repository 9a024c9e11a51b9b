// Tells each package manager of the gateway, of this machine's mirrors and of its certificates.
// A sandbox and an image's builder get the same settings.
import { javaTrustStore, TRUST_STORE_PASSWORD } from "./java-trust-store.ts";

export const ECOSYSTEMS = ["npm", "pypi", "go", "cargo", "maven", "rubygems"] as const;
export type Ecosystem = (typeof ECOSYSTEMS)[number];
export type MirrorUrls = Partial<Record<Ecosystem, string>>;

const CERTIFICATES = "certificates.pem";
const TRUST_STORE = "certificates.jks";
const DIRECT_HOSTS = ["127.0.0.1", "localhost"];
const CERTIFICATE_VARIABLES = [
  "NODE_EXTRA_CA_CERTS",
  "SSL_CERT_FILE",
  "CURL_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "REQUESTS_CA_BUNDLE",
  "PIP_CERT",
  "CARGO_HTTP_CAINFO",
];

interface Network {
  gateway: string;
  mirrors: MirrorUrls;
  /** All that are trusted, since most programs take one file in place of the system's. */
  certificates: string | undefined;
  /** Where the files will be. */
  folder: string;
}

export interface ToolSettings {
  /** These lead to the gateway, so nothing may replace them. */
  proxyVariables: Record<string, string>;
  variables: Record<string, string>;
  /** By path in the folder. One that starts with a dot is looked for at that path in $HOME. */
  files: Record<string, string | Buffer>;
}

export function toolSettings(network: Network): ToolSettings {
  const { gateway, mirrors, certificates, folder } = network;
  const proxy = { HTTP_PROXY: gateway, HTTPS_PROXY: gateway, NO_PROXY: DIRECT_HOSTS.join(",") };
  const trust = CERTIFICATE_VARIABLES.map((name) => [name, `${folder}/${CERTIFICATES}`]);
  const jvm = jvmProperties(network);
  const jvmOptions = jvm.map((property) => `-D${property}`).join(" ");
  const direct = `http.nonProxyHosts=${DIRECT_HOSTS.join("|")}`;

  return {
    proxyVariables: {
      ...proxy,
      // curl reads only the lower-case name for plain HTTP.
      ...Object.fromEntries(Object.entries(proxy).map(([name, url]) => [name.toLowerCase(), url])),
      YARN_HTTP_PROXY: gateway,
      YARN_HTTPS_PROXY: gateway,
    },
    variables: {
      ...(certificates && Object.fromEntries(trust)),
      ...mirrorVariables(mirrors, folder),
      // JAVA_TOOL_OPTIONS would make every JVM print a line, those under test too.
      GRADLE_OPTS: jvmOptions,
    },
    files: {
      ...(certificates && { [CERTIFICATES]: certificates }),
      ...(certificates && { [TRUST_STORE]: javaTrustStore(certificates) }),
      // Files, because workflows often set MAVEN_OPTS and GRADLE_OPTS for ends of their own.
      ".mavenrc": `MAVEN_OPTS="-Duser.home=$HOME ${jvmOptions} -Daether.connector.http.useSystemProperties=true $MAVEN_OPTS"\n`,
      ".m2/settings.xml": mavenSettings(network),
      ".gradle/gradle.properties": [...jvm, direct].map((it) => `systemProp.${it}\n`).join(""),
      ...mirrorFiles(mirrors),
    },
  };
}

function mirrorVariables(mirrors: MirrorUrls, folder: string): Record<string, string> {
  const { npm, pypi, go, maven, rubygems } = mirrors;
  return {
    ...(npm && {
      npm_config_registry: npm,
      // Yarn 2 and later read nothing of npm's, and stop at a YARN_ variable that they do not know.
      YARN_NPM_REGISTRY_SERVER: withoutEndSlash(npm),
      COREPACK_NPM_REGISTRY: withoutEndSlash(npm),
    }),
    ...(npm?.startsWith("http:") && { YARN_UNSAFE_HTTP_WHITELIST: new URL(npm).hostname }),
    ...(pypi && { PIP_INDEX_URL: pypi, UV_DEFAULT_INDEX: pypi }),
    ...(pypi?.startsWith("http:") && { PIP_TRUSTED_HOST: new URL(pypi).host }),
    ...(go && { GOPROXY: go }),
    ...(maven && { MVNW_REPOURL: withoutEndSlash(maven) }),
    ...(rubygems && { BUNDLE_MIRROR__ALL: rubygems, GEMRC: `${folder}/gemrc` }),
  };
}

function mirrorFiles({ cargo, maven, rubygems }: MirrorUrls): Record<string, string> {
  return {
    ...(cargo && {
      ".cargo/config.toml": `[source.crates-io]\nreplace-with = "mirror"\n[source.mirror]\nregistry = ${JSON.stringify(cargo)}\n`,
    }),
    ...(maven && { ".gradle/init.d/issuedock.gradle": gradleMirror(maven) }),
    ...(rubygems && { gemrc: `:sources:\n- ${JSON.stringify(rubygems)}\n` }),
  };
}

function jvmProperties({ gateway, certificates, folder }: Network): string[] {
  const { hostname, port } = new URL(gateway);
  const proxies = ["http", "https"].flatMap((scheme) => [
    `${scheme}.proxyHost=${hostname}`,
    `${scheme}.proxyPort=${port}`,
  ]);
  const trust = [
    `javax.net.ssl.trustStore=${folder}/${TRUST_STORE}`,
    `javax.net.ssl.trustStorePassword=${TRUST_STORE_PASSWORD}`,
  ];
  return certificates ? [...proxies, ...trust] : proxies;
}

function mavenSettings({ gateway, mirrors: { maven } }: Network): string {
  const { hostname, port } = new URL(gateway);
  const proxies = ["http", "https"].map(
    (scheme) =>
      `<proxy><id>gateway-${scheme}</id><protocol>${scheme}</protocol><host>${hostname}</host><port>${port}</port><nonProxyHosts>${DIRECT_HOSTS.join("|")}</nonProxyHosts></proxy>`,
  );
  const mirror = maven
    ? `<mirror><id>mirror</id><mirrorOf>central</mirrorOf><url>${maven.replaceAll("&", "&amp;")}</url></mirror>`
    : "";
  return `<settings><proxies>${proxies.join("")}</proxies><mirrors>${mirror}</mirrors></settings>\n`;
}

function gradleMirror(url: string): string {
  return `def mirror = '${url.replaceAll("'", "%27")}'
def redirect = { repositories ->
  repositories.withType(MavenArtifactRepository).all { repository ->
    if (repository.url?.toString() == ArtifactRepositoryContainer.MAVEN_CENTRAL_URL) {
      repository.url = mirror
      if (repository.hasProperty('allowInsecureProtocol')) repository.allowInsecureProtocol = true
    }
  }
}
settingsEvaluated { settings ->
  redirect(settings.pluginManagement.repositories)
  if (settings.hasProperty('dependencyResolutionManagement')) {
    redirect(settings.dependencyResolutionManagement.repositories)
  }
}
allprojects { redirect(buildscript.repositories); redirect(repositories) }
`;
}

function withoutEndSlash(url: string): string {
  return url.replace(/\/+$/, "");
}
