import { type Html, html, markdown } from "./page-html.ts";
import { type HubIssue, HubPull, type HubRepo } from "./state.ts";

const SPAWN = "agent:spawn";

export const STYLE = `
:root { color-scheme: light dark; --line: light-dark(#d8dde3, #333b43); --soft: #8882 }
body { max-width: 860px; margin: auto; padding: 16px; font: 14px/1.5 Inter, system-ui, sans-serif;
  background: light-dark(#fff, #0f1214); overflow-wrap: anywhere }
a { color: light-dark(#0f766e, #3cc4b3); text-decoration: none }
h1 { font-size: 22px } h2, h3 { font-size: 15px } h2 { margin-top: 28px }
header, .row, form { display: flex; flex-wrap: wrap; align-items: center; gap: 8px }
header { justify-content: space-between; padding-bottom: 12px }
header, .row { border-bottom: 1px solid var(--line) }
.row { padding: 8px 0; min-height: 32px } .row > a { flex: 1 1 50% }
body > form { margin-top: 12px }
.tag { padding: 0 8px; border-radius: 10px; background: var(--soft); font-size: 12px }
article { margin: 12px 0; padding: 8px 14px; border: 1px solid var(--line); border-radius: 8px }
p { margin: 6px 0; white-space: pre-line } small { opacity: 0.7 } li p { margin: 0 }
pre { padding: 10px; background: var(--soft); border-radius: 6px; white-space: pre-wrap }
pre, code { font: 12px/1.5 ui-monospace, Menlo, "DejaVu Sans Mono", monospace }
blockquote { margin: 0; padding-left: 12px; border-left: 3px solid var(--line) }
input, button { padding: 5px 10px; border: 1px solid var(--line); border-radius: 6px; font: inherit;
  background: none } input { flex: 1 } button { background: var(--soft); cursor: pointer }`;

/** Swaps in what has changed. The fields are outside <main>, so nothing typed is lost. */
export const SCRIPT = `
let shown = document.querySelector("main").innerHTML;
setInterval(async () => {
  const text = await (await fetch(location.href)).text();
  const { innerHTML } = new DOMParser().parseFromString(text, "text/html").querySelector("main");
  if (innerHTML !== shown) document.querySelector("main").innerHTML = shown = innerHTML;
}, 2000);`;

export function layout(title: string, content: Html, dashboardUrl: string): Html {
  return html`<!doctype html><html lang="en"><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1"><title>${title}</title>
    <link rel="stylesheet" href="/page.css"><script defer src="/page.js"></script>
    <header><span><a href="/"><b>All issues</b></a> <small>on a stand-in for GitHub</small></span>
      <a href="${dashboardUrl}">Dashboard</a></header>
    <h1>${title}</h1>${content}</html>`;
}

export function pathOf(issue: HubIssue): string {
  return `/${issue.repo.name}/${issue instanceof HubPull ? "pull" : "issues"}/${issue.number}`;
}

export function listPage(repos: HubRepo[]): Html {
  const sections = repos.map((repo) => {
    const issues = repo.issues.toReversed().sort((a, b) => Number(b.open) - Number(a.open));
    return html`<h2>${repo.name}</h2>${issues.map(
      (issue) => html`<div class="row">
        <a href="${pathOf(issue)}"><small>#${issue.number}</small> ${issue.title}</a>
        ${tags(issue)}${nextStep(issue)}</div>`,
    )}`;
  });
  return html`<p>You are the maintainer. Label an issue to start a run, or merge what it made.</p>
    <main>${sections}</main>`;
}

export function issuePage(issue: HubIssue): Html {
  const posts = [issue, ...saidOn(issue)].map(
    ({ author, body }) => html`<article><small>${author}</small>${markdown(body)}</article>`,
  );
  const diff =
    issue instanceof HubPull &&
    issue.open &&
    html`<h2>Changes</h2><pre>${issue.repo.git.git("diff", `${issue.base}...${issue.head}`)}</pre>`;
  const removals = issue.labels.map((label) => button(issue, "unlabel", label, `Remove ${label}`));

  return html`<main><div class="row">${issue.repo.name}#${issue.number} ${tags(issue)}
      ${nextStep(issue)}${issue.open && removals}</div>${posts}${diff}</main>
    ${field(issue, "comment", "Comment", "Such as: /agent retry")}
    ${field(issue, "label", "Add label", "Such as: agent:spawn")}`;
}

/** Oldest first. An inline comment is headed by its place. */
function saidOn(issue: HubIssue): { author: string; body: string }[] {
  if (!(issue instanceof HubPull)) return issue.comments;

  const inline = issue.inlineComments.map(({ id, review, path, line, body }) => ({
    ...{ id, body },
    author: `${review.author}, on ${path}:${line}`,
  }));
  const reviews = issue.reviews.filter(({ body }) => body);
  return [...issue.comments, ...reviews, ...inline].sort((a, b) => a.id - b.id);
}

function tags(issue: HubIssue): Html[] {
  const isPull = issue instanceof HubPull;
  const closed = isPull && issue.merged ? "merged" : "closed";
  const names = [...(isPull ? ["pull request"] : []), ...(issue.open ? issue.labels : [closed])];
  return names.map((name) => html`<span class="tag">${name}</span>`);
}

function nextStep(issue: HubIssue): Html | false {
  if (!issue.open) return false;
  if (issue instanceof HubPull) return button(issue, "merge", "", "Merge");
  const isLabelled = issue.labels.some((label) => label.startsWith("agent:"));
  return !isLabelled && button(issue, "label", SPAWN, `Label ${SPAWN}`);
}

function button(issue: HubIssue, verb: string, text: string, name: string): Html {
  return html`<form method="post" action="${pathOf(issue)}/${verb}">
    <button name="text" value="${text}">${name}</button></form>`;
}

function field(issue: HubIssue, verb: string, name: string, hint: string): Html {
  return html`<form method="post" action="${pathOf(issue)}/${verb}">
    <input name="text" aria-label="${name}" placeholder="${hint}" required>
    <button>${name}</button></form>`;
}
