import { formatUsd } from "../config/units.ts";
import type { FleetReport } from "./data.ts";
import { figuresOf, periodOf, SUMMARY_CREDIT, type Table, tablesOf, titleOf } from "./outline.ts";
import { STYLE } from "./style.ts";

const MAX_COLUMNS = 45;
const MAX_LABELS = 5;

type Day = FleetReport["days"][number];
interface Series {
  name: string;
  of(day: Day): number;
}

/** Markup of our own. Any other value that goes into a template is escaped. */
class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}
type Part = Html | string | number | Part[];

function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  const show = (part: Part): string => {
    if (Array.isArray(part)) return part.map(show).join("");
    if (part instanceof Html) return part.text;
    return String(part).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  };
  return new Html(String.raw({ raw: strings }, ...parts.map(show)));
}

/** One file that runs no script and loads nothing, so that it can be mailed. */
export function asHtml(report: FleetReport): string {
  const figures = figuresOf(report).map(
    ({ label, value, note }) =>
      html`<div class="card"><dt>${label}</dt><dd><b>${value}</b>${note}</dd></div>`,
  );
  const summary = report.summary
    ? html`<blockquote>${report.summary}<small>${SUMMARY_CREDIT}</small></blockquote>`
    : "";
  const runs: Series[] = [
    { name: "started", of: (day) => day.runs },
    { name: "merged", of: (day) => day.merged },
    { name: "failed", of: (day) => day.failed },
  ];

  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${titleOf(report)}</title>
<style>${new Html(STYLE)}</style>
<main>
<h1>${titleOf(report)}</h1>
<p class="period">${periodOf(report)}</p>
${summary}
<dl>${figures}</dl>
<div class="panels">
${chart("Runs", report.days, runs, String)}
${chart("Spend", report.days, [{ name: "spent", of: (day) => day.usd }], formatUsd)}
${tablesOf(report).map(table)}
</div>
</main>
</html>
`.text;
}

function chart(title: string, days: Day[], series: Series[], show: (n: number) => string): Html {
  const span = Math.ceil(days.length / MAX_COLUMNS);
  const columns = Array.from({ length: Math.ceil(days.length / span) }, (_, at) => {
    const group = days.slice(at * span, (at + 1) * span);
    const amounts = series.map(({ name, of }) => ({
      name,
      amount: group.reduce((sum, day) => sum + of(day), 0),
    }));
    return { day: group[0]?.day ?? "", amounts };
  });
  const most = Math.max(...columns.flatMap(({ amounts }) => amounts.map(({ amount }) => amount)));
  const labelEvery = Math.ceil(columns.length / MAX_LABELS);

  const drawn = columns.map(({ day, amounts }, at) => {
    const words = `${day}: ${amounts.map((it) => `${show(it.amount)} ${it.name}`).join(", ")}`;
    const bars = amounts.map(
      ({ name, amount }) => html`<i class="${name}" style="height:${share(amount, most)}"></i>`,
    );
    const label = at % labelEvery === 0 ? html`<time>${day.slice(5)}</time>` : "";
    return html`<div role="img" aria-label="${words}" title="${words}">${bars}${label}</div>`;
  });
  const legend = series.map(({ name }) => html`<span><i class="${name}"></i>${name}</span>`);

  return html`<section class="card">
<h2>${title} ${span === 1 ? "by day" : `per ${span} days`} <small>${legend}</small></h2>
<div class="scale">${most > 0 ? show(most) : "None in this period"}</div>
<div class="chart">${drawn}</div>
</section>`;
}

function table({ title, columns, rows }: Table): Html {
  const most = Math.max(...rows.map(({ amount }) => amount));
  const lines = rows.map(
    ({ name, amount, shown }) =>
      html`<tr><td>${name}<i style="width:${share(amount, most)}"></i></td><td>${shown}</td></tr>`,
  );
  return html`<section class="card"><h2>${title}</h2>
<table><tr>${columns.map((name) => html`<th>${name}</th>`)}</tr>${lines}</table>
</section>`;
}

function share(amount: number, most: number): string {
  return `${(most > 0 ? (100 * amount) / most : 0).toFixed(1)}%`;
}
