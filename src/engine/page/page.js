// Steps through a trace. The user's text only ever goes into the page as text nodes.
"use strict";

/** @typedef {{text: string, status: string, reason: string, isSubject: boolean}} Goal */
/** @typedef {{name: string, lines: [number, string][]}} Source */
/** @typedef {[string, string, string, string, number, [number, number] | null, number[]]} Row */
/** @typedef {{first: number, label: string, depth: number, parent: Choice | null, children: Choice[], end: string, row?: HTMLElement}} Choice */

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);

/** @type {{title: string, total: number, steps: Row[], goals: Goal[], sources: Source[], counts: Record<string, number[]>}} */
const data = JSON.parse(byId("data").textContent);
const steps = data.steps.map(([action, goal, reason, outcome, depth, place, goals]) => ({ action, goal, reason, outcome, depth, place, goals }));

/** A tree that is deeper than this is drawn no further to the right. */
const MAX_INDENT = 40;

/** @type {(tag: string, className: string, ...children: (string | Node)[]) => HTMLElement} */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** Each choice in the order that it was made, and the one that each step belongs to.
 * @type {() => {choices: Choice[], owners: Choice[]}} */
function growTree() {
  /** @type {Choice[]} */
  const choices = [{ first: 0, label: "start", depth: 0, parent: null, children: [], end: "" }];
  const path = [choices[0]];
  const owners = steps.map((step, index) => {
    path.length = Math.min(path.length, step.depth + 1);
    let owner = path[path.length - 1];
    if (step.action === "branch") {
      const label = step.outcome || [step.goal, step.reason].filter(Boolean).join(" · ");
      owner = { first: index, label, depth: path.length, parent: owner, children: [], end: "" };
      owner.parent?.children.push(owner);
      choices.push(owner);
      path.push(owner);
    } else if (step.action === "answer" || (step.action === "fail" && !owner.end && !owner.children.length)) {
      owner.end = step.action;
    }
    return owner;
  });
  return { choices, owners };
}

const { choices, owners } = growTree();

/** @type {(choice: Choice) => string} */
function twig(choice) {
  let drawn = "";
  for (let at = choice; at.parent && drawn.length < 2 * MAX_INDENT; at = at.parent) {
    const isLast = at.parent.children.at(-1) === at;
    drawn = (at === choice ? (isLast ? "└ " : "├ ") : isLast ? "  " : "│ ") + drawn;
  }
  return drawn;
}

/** @type {() => void} */
function drawTree() {
  for (const choice of choices) {
    const end = choice.end === "answer" ? " ✓ answer" : choice.end && !choice.children.length ? " ✗" : "";
    choice.row = element("button", "node", element("span", "twig", twig(choice)), choice.label, element("span", choice.end, end));
    choice.row.title = choice.parent ? steps[choice.first].goal : "";
    choice.row.onclick = () => show(choice.first);
    byId("tree").append(choice.row);
  }
}

/** @type {() => void} */
function drawCounts() {
  const rows = Object.entries(data.counts).sort(([, a], [, b]) => b[2] - a[2] || b[0] + b[3] - a[0] - a[3] || b[1] - a[1]);
  const titles = ["reductions", "waits", "branches", "rewrites"].slice(0, rows.some(([, counts]) => counts[3]) ? 4 : 3);
  byId("counts").append(element("tr", "", ...["predicate", ...titles].map((title) => element("th", "", title))));
  for (const [name, counts] of rows) {
    const cells = titles.map((_, column) => element("td", column === 2 && counts[2] ? "share" : "", counts[column].toLocaleString("en")));
    cells[2].style.setProperty("--share", `${(100 * counts[2]) / (rows[0][1][2] || 1)}%`);
    byId("counts").append(element("tr", "", element("td", "", name), ...cells));
  }
}

/** Scrolls a pane, and not the page. @type {(row: HTMLElement | null | undefined) => void} */
function reveal(row) {
  const pane = row?.parentElement;
  if (row && pane && (row.offsetTop < pane.scrollTop || row.offsetTop + row.offsetHeight > pane.scrollTop + pane.clientHeight)) {
    pane.scrollTop = row.offsetTop - pane.clientHeight / 2;
  }
}

/** @type {(index: number) => void} */
function showTree(index) {
  const path = new Set();
  for (let at = /** @type {Choice | null} */ (owners[index]); at; at = at.parent) path.add(at);
  for (const choice of choices) {
    const state = choice === owners[index] ? "current on-path" : path.has(choice) ? "on-path" : choice.first > index ? "to-come" : "";
    if (choice.row && choice.row.className !== `node ${state}`) choice.row.className = `node ${state}`;
  }
  reveal(owners[index].row);
}

/** @type {(numbers: number[]) => void} */
function showGoals(numbers) {
  /** @type {(goal: Goal) => HTMLElement} */
  const row = ({ text, status, reason, isSubject }) =>
    element("li", status + (isSubject ? " current" : ""), element("span", "", status === "gap" ? `… ${text}` : text),
      element("span", "reason", reason));
  byId("goals").replaceChildren(...numbers.map((number) => row(data.goals[number])));
  if (!numbers.length) byId("goals").append(element("li", "gap", "none left"));
  reveal(byId("goals").querySelector(".current"));
}

let shownSource = -1;

/** @type {(place: [number, number] | null) => void} */
function showSource(place) {
  byId("source").querySelector(".current")?.classList.remove("current");
  const [file, line] = place ?? [Math.max(shownSource, 0), 0];
  const source = data.sources[file];
  if (!source) return;
  if (shownSource !== file) {
    shownSource = file;
    byId("source").replaceChildren(...source.lines.map(([number, text]) => element("div", "", element("span", "number", `${number}`), text)));
  }
  byId("file").textContent = line ? `${source.name}:${line}` : source.name;
  const row = byId("source").children[source.lines.findIndex(([number]) => number === line)];
  row?.classList.add("current");
  reveal(row);
}

let current = 0;

/** @type {(action: string) => number} */
const next = (action) => steps.findIndex((step, index) => index > current && step.action === action);

/** @type {Record<string, () => number>} */
const moves = {
  first: () => 0,
  back: () => current - 1,
  forward: () => current + 1,
  last: () => steps.length - 1,
  "next-branch": () => next("branch"),
  "next-answer": () => next("answer"),
};

/** @type {Record<string, string>} */
const keys = { Home: "first", ArrowLeft: "back", ArrowRight: "forward", End: "last", b: "next-branch", a: "next-answer" };

/** @type {(index: number) => void} */
function show(index) {
  const step = steps[index];
  if (!step) return;
  current = index;
  const outcome = step.outcome ? `gives ${step.outcome}` : "";
  byId("step").replaceChildren(element("span", `action ${step.action}`, step.action), element("span", "goal", step.goal),
    element("span", "reason", [step.reason, outcome].filter(Boolean).join(", ")));
  byId("counter").textContent = `step ${index + 1} of ${steps.length}`;
  byId("slider").value = index + 1;
  for (const [id, move] of Object.entries(moves)) byId(id).disabled = move() === index || !steps[move()];
  showTree(index);
  showGoals(step.goals);
  showSource(step.place);
}

document.title = `${data.title} · andorra trace`;
byId("title").textContent = data.title;
byId("slider").max = steps.length;
byId("slider").oninput = () => show(byId("slider").value - 1);
for (const [id, move] of Object.entries(moves)) byId(id).onclick = () => show(move());
document.onkeydown = (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  show(moves[keys[event.key]]());
};
if (data.total > steps.length) {
  byId("cut").hidden = false;
  byId("cut").textContent = `The steps were cut: these are the first ${steps.length.toLocaleString("en")}. The table counts the whole run.`;
}
byId("step").textContent = "The program took no steps.";
drawTree();
drawCounts();
show(Math.min((Number(location.hash.slice(1)) || 1) - 1, steps.length - 1));
