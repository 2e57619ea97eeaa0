// This module stores the user's changes, requests solutions, and watches the design file.
import { showCharts } from "./charts.js";
import { clearMessages, controlFor, showControls, showMessage } from "./controls.js";
import { byId, element } from "./dom.js";
import { quantity, showMap, startMap } from "./map.js";
import { addPin, pins, showPins } from "./pins.js";

const POLL_MS = 500;
// During a drag, a change waits this long at most for the picture of the one before.
const PATIENCE_MS = 350;
const LOST = "The server does not answer; is gridsim serve still running?";
const page = Math.random().toString(36).slice(2);
let changes = new Map(JSON.parse(sessionStorage.getItem("changes") ?? "[]"));
let accepted = new Map();
let answer, request, file, waiting;

function post(route, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return fetch(route, { method: "POST", headers, signal, body: JSON.stringify({ page, ...body }) });
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

const isWithin = (path, section) => `${path}.`.startsWith(`${section}.`);

// A text of null restores the file's own value.
function change(path, text) {
  for (const earlier of changes.keys()) if (isWithin(earlier, path)) changes.delete(earlier);
  if (text !== null) changes.set(path, text);
  setStatus("waiting", "Solving");
  if (!request || request.hasPicture) solve();
  else waiting ??= setTimeout(solve, Math.max(request.started + PATIENCE_MS - performance.now(), 0));
}

function replaceChanges(others) {
  changes = new Map(others);
  solve();
}

async function solve() {
  waiting = clearTimeout(waiting);
  request?.abort();
  const own = (request = Object.assign(new AbortController(), { started: performance.now() }));
  const asked = new Map(changes);
  sessionStorage.setItem("changes", JSON.stringify([...changes]));
  byId("reset").disabled = !changes.size;
  setStatus("waiting", "Solving");
  let isFinished = false;
  try {
    const response = await post("/solve", { changes: Object.fromEntries(asked), quantity: quantity() }, own.signal);
    if (!response.ok) throw new Error(await response.text());
    for await (const message of messagesOf(response)) {
      if (own !== request) return;
      await receive(message, asked);
      isFinished = ["converged", "unconverged", "error"].includes(message.stage);
      own.hasPicture ||= isFinished || message.stage === "coarse";
      if (waiting && own.hasPicture) return solve();
    }
    if (!isFinished) throw new Error("The solve was stopped; change a value to start again.");
  } catch (error) {
    own.hasPicture = true;
    if (own === request) showFailure(error instanceof TypeError ? LOST : error.message);
  }
}

async function receive(message, asked) {
  if (message.stage === "design") {
    document.title = byId("title").textContent = message.title;
    if (!waiting) showControls(message.controls, asked, change);
  } else if (message.stage === "progress") {
    if (!waiting) setStatus("coarse", `Coarse answer; ${message.text}`);
  } else if (message.stage === "error") {
    showError(message);
  } else {
    [answer, accepted] = [message, asked];
    await showAnswer();
  }
}

async function showAnswer() {
  const { stage, figures, values } = answer;
  clearMessages();
  byId("problem").hidden = true;
  byId("at").textContent = answer.at;
  const figure = ([label, text]) => element("div", {}, element("dt", {}, label), element("dd", { id: `figure:${label}` }, text));
  byId("figures").replaceChildren(...Object.entries(figures).map(figure));
  showNotes(values.warnings, values.notes);
  await showMap(answer.picture, answer.outlines);
  const cost = `${values.unknowns?.toLocaleString("en")} unknowns, ${values.seconds?.toFixed(2)} s`;
  const text = { coarse: "Coarse answer; refining", converged: `Converged; ${cost}`, unconverged: `Not converged; ${cost}` };
  if (!waiting) setStatus(stage, text[stage]);
  // The map is painted before the rest is drawn.
  requestAnimationFrame(() => setTimeout(showComparison));
}

function showComparison() {
  showCharts(answer, pins);
  showPins(answer, file.stamp, replaceChanges, showComparison);
}

function showNotes(warnings, notes = []) {
  byId("messages").replaceChildren(
    ...warnings.map((text) => element("li", { className: "warning" }, `Warning: ${text}`)),
    ...notes.map((text) => element("li", {}, text)),
  );
}

// A value may be invalid only in combination, as the width is with too many fingers. The first change to its section
// that has not been solved yet gets the message.
function showError({ problems }) {
  clearMessages();
  const unsolved = [...changes.keys()].filter((path) => changes.get(path) !== accepted.get(path));
  const unplaced = problems.filter(({ path, text }) => {
    const cause = changes.has(path) ? path : unsolved.find((own) => isWithin(own, path.split(".")[0]));
    const control = controlFor(cause ?? path);
    if (control) showMessage(control, control === path ? text : `${path}: ${text}`, changes.get(control));
    return !control || !cause;
  });
  const lines = unplaced.map(({ path, text }) => (path ? `${path}: ${text}` : text));
  Object.assign(byId("problem"), { hidden: !lines.length, textContent: lines.join("; ") });
  const [{ path }] = problems;
  const kept = !answer ? "" : answer.stage === "coarse" ? "; this is the last coarse picture" : "; this is the last picture";
  setStatus("error", `Not solved${path && `, because of ${path}`}${kept}`);
}

const showFailure = (text) => showError({ problems: [{ path: "", text }] });

function setStatus(stage, text) {
  byId("status").textContent = text;
  byId("status").dataset.stage = document.querySelector("main").dataset.stage = stage;
  byId("pin").disabled = stage !== "converged";
}

async function download(button) {
  button.disabled = true;
  try {
    const response = await post(`/download/${button.dataset.download}`, { changes: Object.fromEntries(changes) });
    if (!response.ok) return showError(await response.json());
    const { name, warnings } = JSON.parse(response.headers.get("X-Gridsim"));
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    if (warnings.length) showNotes(warnings);
  } catch {
    showFailure(LOST);
  } finally {
    button.disabled = false;
  }
}

// Where the file changes a value that the page changed too, or the type of its section, the file wins.
function stillOwn(before, after) {
  const at = (data, path) => JSON.stringify(path.split(".").reduce((inner, key) => inner?.[key], data));
  const differs = (path) => at(before, path) !== at(after, path);
  const sections = (path) => path.split(".").map((_, depth, keys) => keys.slice(0, depth).join(".")).slice(1);
  const lost = [...changes.keys()].filter((path) => differs(path) || sections(path).some((own) => differs(`${own}.type`)));
  return [...changes].filter(([path]) => !lost.some((section) => isWithin(path, section)));
}

async function followFile() {
  try {
    const now = await (await fetch("/state")).json();
    if (now.stamp !== file?.stamp) {
      const kept = now.data && file?.data ? stillOwn(file.data, now.data) : changes;
      file = { stamp: now.stamp, data: now.data ?? file?.data };
      replaceChanges(kept);
    }
  } catch {
    file = { data: file?.data };
    showFailure(LOST);
  }
  setTimeout(followFile, POLL_MS);
}

startMap(async (name, window) => {
  const response = await post("/picture", { quantity: name, window }).catch(() => undefined);
  if (response?.status === 404 && answer) solve();
  return response?.ok ? response.json() : undefined;
});
byId("pin").addEventListener("click", () => {
  addPin(answer, accepted, file.stamp);
  showComparison();
});
byId("reset").addEventListener("click", () => replaceChanges([]));
for (const button of document.querySelectorAll("[data-download]")) button.addEventListener("click", () => download(button));
followFile();
