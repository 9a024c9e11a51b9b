export const STYLE = `
:root { color-scheme: light dark; print-color-adjust: exact;
  --page: #f6f7f9; --card: #fff; --line: #dfe3e8; --text: #1c2128; --dim: #59636e;
  --blue: #3b76d6; --green: #1a8a5a; --red: #d1493f; --grey: #aeb7c2; }
@media (prefers-color-scheme: dark) { :root {
  --page: #111418; --card: #1a1f26; --line: #2e353f; --text: #e6e9ed; --dim: #9aa4b0;
  --blue: #6ba0f0; --green: #47c08a; --red: #f0786e; --grey: #5b6572; } }
* { box-sizing: border-box; margin: 0; }
body { background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif; }
main { max-width: 1040px; margin: auto; padding: 32px 16px; overflow-wrap: anywhere; }
h1 { font-size: 24px; }
h2 { font-size: 15px; display: flex; flex-wrap: wrap; justify-content: space-between; }
small, dt, dd, th, time, .period, .scale { color: var(--dim); font-size: 13px; font-weight: 400; }
blockquote { margin-top: 20px; padding: 2px 14px; border-left: 3px solid var(--blue); }
blockquote small, dd b, td i { display: block; }
dl, .panels { display: grid; gap: 12px; margin-top: 12px; }
dl { grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); margin-top: 20px; }
.panels { grid-template-columns: repeat(auto-fit, minmax(min(380px, 100%), 1fr)); }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 8px;
  padding: 14px 16px; break-inside: avoid; }
dd b { color: var(--text); font-size: 28px; font-weight: 600; }
h2 i { display: inline-block; width: 9px; height: 9px; margin: 0 4px 0 12px; border-radius: 2px; }
.scale { margin-top: 8px; border-bottom: 1px dashed var(--line); }
.chart { display: flex; height: 140px; margin-bottom: 22px; border-bottom: 1px solid var(--line); }
.chart div { flex: 1; min-width: 0; display: flex; align-items: end; justify-content: center;
  position: relative; }
.chart i { flex: 0 1 26%; max-width: 32px; border-radius: 2px 2px 0 0; }
.chart i:only-of-type { flex-basis: 70%; }
time { position: absolute; top: calc(100% + 4px); white-space: nowrap; font-size: 12px; }
.started { background: var(--grey); } .merged { background: var(--green); }
.failed { background: var(--red); } .spent, td i { background: var(--blue); }
table { width: 100%; margin-top: 4px; border-collapse: collapse; }
th, td { padding: 5px 0; text-align: left; vertical-align: top; }
th + th, td + td { width: 1%; padding-left: 16px; text-align: right; white-space: nowrap;
  font-variant-numeric: tabular-nums; }
td i { height: 4px; margin-top: 3px; border-radius: 2px; }
`;
