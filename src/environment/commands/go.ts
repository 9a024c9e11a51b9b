import {
  type Call,
  type Meaning,
  needing,
  operandAt,
  type Programs,
  programs,
  roleOfName,
} from "./meaning.ts";

export const goPrograms: Programs = {
  ...programs("go richgo", (call) => needing("go", go(call))),
  ...programs("gotestsum ginkgo", () => needing("go", "test")),
  ...programs("golangci-lint staticcheck golint revive errcheck", () => needing("go", "lint")),
  ...programs("gofmt gofumpt goimports", ({ args }) =>
    needing("go", args.includes("-w") ? "rewrites" : "nothing"),
  ),
  govulncheck: () => ({ role: "extra" }),
};

function go({ args }: Call): Meaning {
  const at = operandAt(args, /^-C$/);
  const [action, ...rest] = args.slice(at);
  const target = rest[operandAt(rest)] ?? "";

  if (action === "test")
    return { role: rest.some((it) => /^--?(bench|fuzz)(=|$)/.test(it)) ? "extra" : "test" };
  if (action === "vet") return { role: "lint" };
  if (action === "build" || action === "generate") return { role: "build" };
  if (action === "install") return { role: /^\.|^$/.test(target) ? "build" : "install" };
  if (action === "fmt" || action === "fix") return { role: "rewrites" };
  if (action === "run" || action === "tool") {
    const name =
      target
        .replace(/@.*/s, "")
        .replace(/\/v\d+$/, "")
        .split("/")
        .at(-1) ?? "";
    return {
      role:
        name === "cover"
          ? "extra"
          : /^(gotestsum|ginkgo)$/.test(name)
            ? "test"
            : name === "staticcheck"
              ? "lint"
              : (roleOfName(name) ?? "unknown"),
    };
  }

  // `go get ./...` is how dependencies were fetched before modules. Today it may edit go.mod.
  const download: Meaning = { role: "install", installs: ["go"] };
  if (action === "get")
    return /^\.|^$/.test(target) ? { ...download, text: "go mod download" } : { role: "rewrites" };
  if (action !== "mod") return { role: "nothing" };
  if (target === "download") return download;
  if (target === "tidy" && rest.includes("-diff")) return { role: "lint" };
  return { role: /^(tidy|edit|vendor)$/.test(target) ? "rewrites" : "nothing" };
}
