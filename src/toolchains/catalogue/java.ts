import type { Release } from "../apt.ts";
import { FETCHED, type LayerRecipe } from "../layer.ts";
import { type DebianOffer, type Entry, inDebian, onPath, shim } from "./entry.ts";

const JAVA_HOME = "/opt/toolchains/java";
const DISTRIBUTION = "org.apache.maven:apache-maven";
const MAVEN_CLIENT: LayerRecipe = { title: "Debian's Maven, to fetch others", packages: ["maven"] };

export const MAVEN_GET = "mvn --batch-mode --quiet dependency:get -Dtransitive=false";

function jdk(release: Release, series: string): DebianOffer {
  const steps = {
    packages: [`openjdk-${series}-jdk-headless`],
    script: `ln -s "$(dirname "$(dirname "$(ls /usr/lib/jvm/java-${series}-openjdk-*/bin/javac)")")" ${JAVA_HOME}
      ${onPath(`${JAVA_HOME}/bin/*`)}`,
    variables: { JAVA_HOME },
  };
  return { release, series, steps };
}

export const java: Entry = {
  title: "Java",
  versionCommand: "javac -version 2>&1 | grep ^javac",
  ecosystem: "maven",
  official: {
    usual: "17",
    image: (tag) => `eclipse-temurin:${tag.split(".")[0]}-jdk`,
    paths: ["/opt/java/openjdk"],
    steps: () => ({
      script: `mv openjdk ${JAVA_HOME}; ${onPath(`${JAVA_HOME}/bin/*`)}`,
      variables: { JAVA_HOME },
    }),
  },
  debian: [jdk("bookworm", "17"), jdk("trixie", "21"), jdk("trixie", "25")],
};

const INSTALL_MAVEN = `mv maven /opt/toolchains; ${onPath("/opt/toolchains/maven/bin/mvn")}`;

export const maven: Entry = {
  title: "Maven",
  versionCommand: "mvn --batch-mode --version",
  needs: ["java"],
  ecosystem: "maven",
  official: {
    usual: "3.9",
    image: (tag) => `maven:${tag}`,
    paths: ["/usr/share/maven"],
    steps: () => ({ script: INSTALL_MAVEN }),
  },
  published: {
    versions: () => ({
      client: MAVEN_CLIENT,
      ecosystem: "maven",
      script: `${MAVEN_GET} -Dartifact=${DISTRIBUTION}:RELEASE:pom
        cat .m2/repository/org/apache/maven/apache-maven/maven-metadata-*.xml`,
    }),
    preferred: "3.9",
    steps: (version) => ({
      downloadWith: {
        client: MAVEN_CLIENT,
        ecosystem: "maven",
        script: `${MAVEN_GET} -Dartifact=${DISTRIBUTION}:${version}:tar.gz:bin
          tar -xzf .m2/repository/org/apache/maven/apache-maven/*/*.tar.gz -C ${FETCHED}`,
      },
      script: `mv apache-maven-* maven; chown -R 0:0 maven; ${INSTALL_MAVEN}`,
    }),
  },
  debian: inDebian("3.8", "3.9", { packages: ["maven"] }),
};

/**
 * Puts our Gradle where `./gradlew` looks before it downloads, if it is the version that it wants.
 * The folder is named for the address: its MD5 sum in base 36.
 */
const OFFER_TO_WRAPPER = shim(
  "offer-gradle-to-wrapper",
  `home=$(dirname "$(dirname "$(readlink -f "$(command -v gradle)")")")
version=$(ls "$home/lib" | sed -n 's/^gradle-launcher-\\(.*\\)\\.jar$/\\1/p')
git grep -h '^distributionUrl *=' -- '*gradle-wrapper.properties' | tr -d '\\\\\\r ' | cut -d= -f2- |
  grep -E "/gradle-$version-(bin|all).zip$" | while read -r url; do
  sum=$(/opt/issuedock/bin/node -p 'BigInt("0x" + crypto.createHash("md5").update(process.argv[1]).digest("hex")).toString(36)' "$url")
  folder=$HOME/.gradle/wrapper/dists/$(basename "$url" .zip)/$sum
  mkdir -p "$folder"; ln -sfn "$home" "$folder/gradle-$version"; touch "$folder/$(basename "$url").ok"
done`,
);

export const gradle: Entry = {
  title: "Gradle",
  versionCommand: "gradle --version | grep '^Gradle '",
  needs: ["java"],
  ecosystem: "maven",
  beforeSetup: "offer-gradle-to-wrapper",
  official: {
    usual: "8",
    // Before version 9, Gradle left out a last zero.
    image: (tag) => `gradle:${tag.replace(/^([0-8]\.\d+)\.0$/, "$1")}`,
    paths: ["/opt/gradle"],
    steps: () => ({
      script: `mv gradle /opt/toolchains; ${onPath("/opt/toolchains/gradle/bin/gradle")}\n${OFFER_TO_WRAPPER}`,
    }),
  },
  debian: inDebian("4.4", "4.4", { packages: ["gradle"], script: OFFER_TO_WRAPPER }),
};
