import type { VNode } from "preact";
import type { Environments } from "../data/shapes.ts";
import { ofType, useData, useNow } from "../data/use-data.ts";
import { label, plain } from "../format.ts";
import { Markdown } from "../parts/markdown.tsx";
import { Badge, toneOf, When } from "../parts/marks.tsx";
import { Empty, Heading, Loaded } from "../parts/page.tsx";

type Environment = Environments["environments"][number];

const MEANINGS: Record<Environment["state"], string> = {
  proved: "Setup worked and the checks could be run, whether or not they passed.",
  nothing_to_prove: "There is no setup or verify command, so changes are not verified.",
  not_tried: "It is worked out and tried when a sandbox is first needed.",
  needs_hosts: "Setup asked for a host that it may not reach.",
  unusable: "No way was found to set it up and run its checks.",
};

export function EnvironmentsView(): VNode {
  const data = useData<Environments>("/api/environments", { when: ofType("run.") });
  return (
    <>
      <Heading title="Environments" />
      <Loaded data={data}>
        {({ environments }) =>
          environments.length === 0 ? (
            <Empty title="No repositories">
              Add one under <code>repos</code> in the config.
            </Empty>
          ) : (
            environments.map((it) => <Repository key={it.repo} {...it} />)
          )
        }
      </Loaded>
    </>
  );
}

function Repository(environment: Environment): VNode {
  const { repo, state, commit, tried_at, values, deviations, notes, hosts, problem } = environment;
  const versions = Object.entries(environment.versions).map((pair) => pair.join(" "));
  const now = useNow();

  return (
    <section class="card padded environment" aria-label={repo}>
      <header class="spread">
        <div class="controls">
          <h2>{repo}</h2>
          <Badge word={state} />
        </div>
        {tried_at && (
          <span class="muted">
            Tried on <code>{commit?.slice(0, 7)}</code>, <When time={tried_at} now={now} />
          </span>
        )}
      </header>
      <p class="muted">
        {MEANINGS[state]}
        {state === "not_tried" && (
          <>
            {" "}
            To see it now, run <code>issuedock check {repo}</code>.
          </>
        )}
      </p>
      {problem && (
        <div class="notice stack" data-tone={toneOf(state)}>
          <b>{problem.reason}</b>
          {hosts.length > 0 && <p>Refused: {hosts.join(", ")}</p>}
          <Markdown text={problem.advice} />
          {problem.detail && (
            <details>
              <summary>Details</summary>
              <pre>{plain(problem.detail)}</pre>
            </details>
          )}
        </div>
      )}
      {values.length > 0 && <Values values={values} />}
      {versions.length > 0 && (
        <p>
          <span class="muted">Installed:</span> {versions.join(", ")}
        </p>
      )}
      {deviations.map((text) => (
        <p key={text} class="notice" data-tone="amber">
          {text}
        </p>
      ))}
      {notes.length > 0 && (
        <details class="muted">
          <summary>Notes ({notes.length})</summary>
          <p class="written">{notes.join("\n")}</p>
        </details>
      )}
    </section>
  );
}

function Values({ values }: Pick<Environment, "values">): VNode {
  return (
    <table>
      <thead>
        <tr>
          <th>Part</th>
          <th>Value</th>
          <th>From</th>
        </tr>
      </thead>
      <tbody>
        {values.map(({ part, value, source }, at) => (
          <tr key={at}>
            <td>{label(part)}</td>
            <td>
              <pre>{value}</pre>
            </td>
            <td class="muted">{source}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
