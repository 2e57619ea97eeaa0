// Keeps the changes, asks for answers, and follows the file.
import { showCharts } from "./charts.js";
import { clearMessage, showControls, showMessage } from "./controls.js";
import { byId, element } from "./dom.js";
import { quantity, showMap, startMap } from "./map.js";
import { addPin, pins, showPins } from "./pins.js";

const POLL_MS = 500;
// During a drag, a change waits this long at most for the picture of the one before.
const PATIENCE_MS = 350;
const LOST = "The server does not answer; is gridsim serve still running?";
const page = Math.random().toString(36).slice(2);
let changes = new Map();
let accepted = new Map();
let answer, request, file, lastPath, waiting;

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

function change(path, text) {
  for (const earlier of changes.keys()) if (`${earlier}.`.startsWith(`${path}.`)) changes.delete(earlier);
  changes.set(path, text);
  lastPath = path;
  setStatus("waiting", "Solving");
  if (!request || request.hasPicture) solve();
  else waiting ??= setTimeout(solve, Math.max(request.started + PATIENCE_MS - performance.now(), 0));
}

function replaceChanges(others) {
  changes = new Map(others);
  lastPath = undefined;
  solve();
}

async function solve() {
  waiting = clearTimeout(waiting);
  request?.abort();
  const own = (request = Object.assign(new AbortController(), { started: performance.now() }));
  const asked = new Map(changes);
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
    if (own === request) showError({ text: error instanceof TypeError ? LOST : error.message });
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
  clearMessage();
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
  showPins(answer, replaceChanges, showComparison);
}

function showNotes(warnings, notes = []) {
  byId("messages").replaceChildren(
    ...warnings.map((text) => element("li", { className: "warning" }, `Warning: ${text}`)),
    ...notes.map((text) => element("li", {}, text)),
  );
}

// A value may be wrong only with another, such as too many fingers for their width. The one just moved gets the message.
function showError({ path, text }) {
  const isOwn = [...changes.keys()].some((changed) => `${path}.`.startsWith(`${changed}.`));
  const full = path && !text.includes(`${path}:`) ? `${path}: ${text}` : text;
  const isPlaced = path && (isOwn ? showMessage(path, text) : lastPath && showMessage(lastPath, full));
  if (!isPlaced) clearMessage();
  Object.assign(byId("problem"), { hidden: Boolean(isPlaced), textContent: full });
  setStatus("error", answer ? "Not solved; this is the last picture" : "Not solved");
}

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
    showError({ text: LOST });
  } finally {
    button.disabled = false;
  }
}

// Where the file changes a value that the page changed too, the file wins.
async function followFile() {
  try {
    const now = await (await fetch("/state")).json();
    if (now.stamp !== file?.stamp) {
      const at = (data, path) => JSON.stringify(path.split(".").reduce((inner, key) => inner?.[key], data));
      const isKept = ([path]) => !now.data || !file?.data || at(now.data, path) === at(file.data, path);
      replaceChanges([...changes].filter(isKept));
      file = { stamp: now.stamp, data: now.data ?? file?.data };
    }
  } catch {
    file = { data: file?.data };
    showError({ text: LOST });
  }
  setTimeout(followFile, POLL_MS);
}

startMap(async (name, window) => {
  const response = await post("/picture", { quantity: name, window }).catch(() => undefined);
  if (response?.status === 404 && answer) solve();
  return response?.ok ? response.json() : undefined;
});
byId("pin").addEventListener("click", () => {
  addPin(answer, accepted);
  showComparison();
});
byId("reset").addEventListener("click", () => replaceChanges([]));
for (const button of document.querySelectorAll("[data-download]")) button.addEventListener("click", () => download(button));
followFile();
