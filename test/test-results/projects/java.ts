// A small project for Maven, with two modules. Gradle's recorded report is of the same sources.
const CART_TEST = `
package shop;
import static org.junit.Assert.*;
import org.junit.*;
public class CartTest {
  @Test public void adds() {}
  @Test public void asserts() { assertEquals(3, 1 + 1); }
  @Test public void throwsUp() { throw new IllegalStateException("expected more stock"); }
  @Test @Ignore public void waits() {}
  @Test(timeout = 10) public void isSlow() throws Exception { Thread.sleep(5000); }
}`;
const passing = (name) =>
  `package shop; public class ${name} { @org.junit.Test public void adds() {} }`;

const SOURCES = {
  "cart/src/test/java/shop/CartTest.java": CART_TEST,
  "till/src/test/java/shop/CartTest.java": passing("CartTest"),
};
const RESULTS = {
  "cart › shop.CartTest › adds": "passed",
  "cart › shop.CartTest › asserts": "assertion",
  "cart › shop.CartTest › throwsUp": "error",
  "cart › shop.CartTest › waits": "skipped",
  "cart › shop.CartTest › isSlow": "timeout",
  "till › shop.CartTest › adds": "passed",
};

const plugin = (name, version, rest = "") =>
  `<plugin><artifactId>maven-${name}-plugin</artifactId><version>${version}</version>${rest}</plugin>`;
const pom = (name, body) => `<project><modelVersion>4.0.0</modelVersion>
  <groupId>shop</groupId><artifactId>${name}</artifactId><version>1</version>${body}</project>`;
const PARENT =
  "<parent><groupId>shop</groupId><artifactId>shop</artifactId><version>1</version></parent>";
const FAILSAFE =
  "<executions><execution><goals><goal>integration-test</goal><goal>verify</goal></goals></execution></executions>";

export const maven = {
  files: {
    ...SOURCES,
    "pom.xml": pom(
      "shop",
      `<packaging>pom</packaging><modules><module>cart</module><module>till</module></modules>
       <properties><maven.compiler.release>17</maven.compiler.release></properties>
       <dependencies><dependency>
         <groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version>
       </dependency></dependencies>
       <build><plugins>${plugin("compiler", "3.13.0")}${plugin("surefire", "3.2.5")}</plugins></build>`,
    ),
    "cart/pom.xml": pom("cart", PARENT),
    "till/pom.xml": pom(
      "till",
      `${PARENT}<build><plugins>${plugin("failsafe", "3.2.5", FAILSAFE)}</plugins></build>`,
    ),
    "till/src/test/java/shop/TillIT.java": passing("TillIT"),
  },
  results: { ...RESULTS, "till › shop.TillIT › adds": "passed" },
};
