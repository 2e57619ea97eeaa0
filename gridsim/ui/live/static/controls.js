// The controls that the server describes. They are rebuilt only when their set changes, so a drag is not cut off.
import { byId, element } from "./dom.js";
import { makeSlider } from "./sliders.js";

const OPEN_AT_FIRST = ["receiver", "interconnect", "pattern", "light", "metal"];
const rows = new Map();
const isOpen = new Map(OPEN_AT_FIRST.map((group) => [group, true]));
let shape = "";

export function showControls(controls, changes, onChange) {
  const leaves = leavesOf(controls);
  const next = leaves.map((c) => [c.path, c.is_given, Boolean(c.slider), c.starters && c.value]).join();
  if (next !== shape) {
    const focused = document.activeElement?.id;
    shape = next;
    rows.clear();
    byId("controls").replaceChildren(...controls.map((control) => make(control, onChange)));
    if (focused) byId(focused)?.focus();
  }
  for (const control of leaves) rows.get(control.path).update(control, changes.has(control.path));
}

// Find the control of `path`, or else the nearest one that encloses it.
export const controlFor = (path) => (rows.has(path) ? path : [...rows.keys()].findLast((own) => path.startsWith(`${own}.`)));

// `typed` is the text that was refused, if the design does not hold it.
export function showMessage(path, text, typed) {
  const { node, input, isTyping } = rows.get(path);
  input.setAttribute("aria-invalid", "true");
  if (typed !== undefined && input.type === "text" && !isTyping()) input.value = typed;
  const message = element("p", { className: "message", role: "alert" }, text);
  node.append(message);
  for (let group = node.closest("details"); group; group = group.parentElement.closest("details")) group.open = true;
  if (input === document.activeElement) message.scrollIntoView({ block: "nearest" });
}

export function clearMessages() {
  for (const message of document.querySelectorAll(".message")) message.remove();
  for (const input of document.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}

export const leavesOf = (controls) => controls.flatMap((control) => (control.controls ? leavesOf(control.controls) : control));

function make(control, onChange) {
  if (!control.controls) return makeRow(control, onChange);
  const [given, rest] = [true, false].map((wanted) =>
    control.controls.filter((inner) => inner.is_given === wanted).map((inner) => make(inner, onChange)),
  );
  const more = given.length && rest.length ? [group(`${control.group} more`, "more", rest, false, "more")] : rest;
  const node = group(control.group, control.label, [...given, ...more], control.group.includes("."));
  node.firstChild.title = control.help;
  return node;
}

function group(key, label, children, isOpenAtFirst, className = "") {
  const node = element("details", { className, open: isOpen.get(key) ?? isOpenAtFirst }, element("summary", {}, label));
  node.append(...children);
  node.addEventListener("toggle", () => isOpen.set(key, node.open));
  return node;
}

function makeRow(first, onChange) {
  let control = first;
  const { path } = control;
  const words = control.starters ? [...new Set([...Object.keys(control.starters), control.value])] : control.choices;
  const input = words
    ? element("select", {}, ...words.map((word) => element("option", { value: word }, word)))
    : element("input", { type: "text", placeholder: control.unit, spellcheck: false, autocomplete: "off" });
  input.id = `value:${path}`;
  const label = element("label", { htmlFor: input.id, title: `${path}: ${control.help}` }, control.label);
  const node = element("div", { className: "control" }, label, input);
  let isTyping = false;
  input.addEventListener("input", () => (isTyping = !words));
  input.addEventListener("change", () => {
    isTyping = false;
    onChange(path, control.starters ? (control.starters[input.value] ?? null) : input.value);
  });
  input.addEventListener("blur", () => {
    if (isTyping) input.value = control.value;
    isTyping = false;
  });
  const slider = control.slider && makeSlider(control, (text) => onChange(path, (input.value = text)));
  if (slider) node.append(slider.node);

  function update(latest, isChanged) {
    control = latest;
    node.classList.toggle("changed", isChanged);
    if (!isTyping) input.value = control.value;
    slider?.update(control);
  }
  rows.set(path, { node, input, update, isTyping: () => isTyping });
  return node;
}
