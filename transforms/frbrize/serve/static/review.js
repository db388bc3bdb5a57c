"use strict";
// A cataloguer's decisions stay in the browser, across pages and visits, until they are downloaded.
const STORE = `frbrize decisions ${new URL("..", document.currentScript.src).pathname}`;
const keyOf = ({ level, ends }) => JSON.stringify([level, ...ends.map((end) => JSON.stringify(end)).sort()]);
const stored = () => JSON.parse(localStorage.getItem(STORE) ?? "{}");

function show() {
  const decisions = stored();
  for (const choice of document.querySelectorAll(".choice")) {
    const decision = decisions[keyOf(JSON.parse(choice.dataset.pair))]?.decision;
    for (const button of choice.children) button.setAttribute("aria-pressed", button.value === decision);
  }
  const [tally, count] = [document.getElementById("tally"), Object.keys(decisions).length];
  if (tally) tally.textContent = `${count} decision${count === 1 ? "" : "s"} in this browser`;
}

function decide(button) {
  const [pair, decisions] = [JSON.parse(button.parentElement.dataset.pair), stored()];
  const comment = `Reviewed on ${new Date().toISOString().slice(0, 10)}`;
  if (decisions[keyOf(pair)]?.decision === button.value) delete decisions[keyOf(pair)];
  else decisions[keyOf(pair)] = { ...pair, decision: button.value, comment };
  localStorage.setItem(STORE, JSON.stringify(decisions));
  show();
}

// The apostrophe keeps a spreadsheet from running the text as a formula.
const cell = (text) => `"${text.replace(/^(\s*[=+\-@]|[\t\r])/, "'$1").replaceAll('"', '""')}"`;

function download() {
  const decided = Object.values(stored());
  // A row in the file may leave its sources out.
  const names = (row, [source, id]) => row.ends.some((end) => end[1] === id && ["", end[0]].includes(source));
  const overruled = (old) => decided.some((row) => row.level === old.level && old.ends.every((end) => names(row, end)));
  const standing = JSON.parse(document.getElementById("standing").textContent).filter((old) => !overruled(old));
  const rows = [...standing, ...decided].map((row) => [row.decision, row.level, ...row.ends.flat(), row.comment].map(cell));
  const lines = ["decision,level,source_a,record_a,source_b,record_b,comment", ...rows.map((row) => row.join(","))];
  const href = URL.createObjectURL(new Blob([`\ufeff${lines.join("\r\n")}\r\n`], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "overrides.csv" }).click();
}

for (const button of document.querySelectorAll(".choice button")) button.addEventListener("click", () => decide(button));
document.getElementById("download")?.addEventListener("click", download);
document.getElementById("forget")?.addEventListener("click", () => {
  if (confirm("Clear the decisions that are kept in this browser?")) localStorage.removeItem(STORE);
  show();
});
addEventListener("storage", show);
addEventListener("pageshow", show);
