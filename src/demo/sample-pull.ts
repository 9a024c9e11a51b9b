// The demo's second story: a person's pull request with a fault in it, and the script of its review.
import { inOrder, type Script } from "./scripted-model.ts";

export const SAMPLE_PULL = {
  title: "Let an item's quantity default to one",
  body: "The wish list has no quantities, and adding it up gave NaN.",
  head: "default-quantity",
  base: "main",
};

export function withDefaultQuantity(cart: string): string {
  return cart.replace("item.quantity", "(item.quantity || 1)");
}

function testOf(name: string, items: string, cents: number): string {
  return `test("${name}", () => {\n  assert.equal(totalCents(${items}), ${cents});\n});`;
}

export const SAMPLE_PULL_TEST = testOf(
  "counts an item with no quantity once",
  "[{ price: 2 }]",
  200,
);

/** The first is true, and the second is not. */
export function sampleFindings(line: number): object[] {
  const file = "test/cart.test.js";
  return [
    {
      ...{ file: "src/cart.js", line, title: "An item with quantity 0 is charged for" },
      problem:
        "`||` takes 0 for missing, so an item that was taken out of the cart costs its full price.",
      test: { file, code: testOf("charges nothing for none", "[{ price: 2, quantity: 0 }]", 0) },
      fix: [{ file: "src/cart.js", old: "item.quantity || 1", new: "item.quantity ?? 1" }],
    },
    {
      ...{ file: "src/cart.js", line, title: "An empty cart throws" },
      problem: "`reduce` throws on an empty list.",
      test: { file, code: testOf("adds up an empty cart", "[]", 0) },
    },
  ];
}

/** Other conversations are left to `otherwise`. */
export function reviewScript(otherwise: Script): Script {
  const output = JSON.stringify({ findings: sampleFindings(4) });
  const review = inOrder(
    { text: "Reading the change.", shell: "git diff origin/main...HEAD" },
    { text: "Two things look wrong.", shell: `cat > "$OUTPUT_FILE" <<'END'\n${output}\nEND` },
    { text: "I have two findings. (This text comes from a script, not from a model.)" },
  );
  return (request) => {
    const isReview = JSON.stringify(request.messages[0]).includes("a `findings.json`");
    return (isReview ? review : otherwise)(request);
  };
}
