// The controls that the server describes. Each keeps its element and its place for as long as the design has it, so
// that an answer never cuts off a drag or takes a key from a field.
import { byId, element } from "./dom.js";
import { makeSlider } from "./sliders.js";

const OPEN_AT_FIRST = ["receiver", "interconnect", "back_contact", "pattern", "light", "metal"];
const rows = new Map();
const groups = new Map();

export function showControls(controls, changes, onChange) {
  const leaves = leavesOf(controls);
  const kinds = new Map(leaves.map((control) => [control.path, String(wordsOf(control))]));
  for (const [path, row] of rows) if (row.kind !== kinds.get(path)) rows.delete(path);
  for (const control of leaves) {
    if (!rows.has(control.path)) rows.set(control.path, makeRow(control, onChange));
    rows.get(control.path).update(control, changes.has(control.path));
  }
  setChildren(byId("controls"), controls.map(nodeOf));
}

// Find the control of `path`, or else the nearest one that encloses it.
export const controlFor = (path) => (rows.has(path) ? path : [...rows.keys()].findLast((own) => path.startsWith(`${own}.`)));

// `typed` is the text that was refused, if the design does not hold it.
export function showMessage(path, text, typed) {
  const { node, input, show } = rows.get(path);
  input.setAttribute("aria-invalid", "true");
  if (typed !== undefined && input.type === "text") show(typed);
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

const wordsOf = (control) => (control.starters ? [...new Set([...Object.keys(control.starters), control.value])] : control.choices);

// Values that the design does not give are folded away under "more".
function nodeOf(control) {
  if (!control.controls) return rows.get(control.path).node;
  const { group: path, label, help, controls } = control;
  const node = group(path, label, OPEN_AT_FIRST.includes(path) || path.includes("."));
  const more = group(`${path} more`, "more", false, "more");
  const hasGiven = controls.some((inner) => inner.is_given);
  const [shown, folded] = [[], []];
  for (const inner of controls) {
    const child = nodeOf(inner);
    const isInSight = child.parentNode === node || (child.parentNode === more && more.open);
    const isFolded = isInSight ? child.parentNode === more : hasGiven && !inner.is_given;
    (isFolded ? folded : shown).push(child);
  }
  node.firstChild.title = help;
  setChildren(more, [more.firstChild, ...folded]);
  setChildren(node, [node.firstChild, ...shown, ...(folded.length ? [more] : [])]);
  return node;
}

function group(key, label, open, className = "") {
  if (!groups.has(key)) groups.set(key, element("details", { className, open }, element("summary")));
  const node = groups.get(key);
  if (node.firstChild.textContent !== label) node.firstChild.textContent = label;
  return node;
}

// An element that is taken out of the document, even for a moment, loses the focus and the pointer.
function setChildren(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index] ?? null));
}

function makeRow(first, onChange) {
  let control = first;
  const { path } = control;
  const words = wordsOf(control);
  const input = words
    ? element("select", {}, ...words.map((word) => element("option", { value: word }, word)))
    : element("input", { type: "text", spellcheck: false, autocomplete: "off" });
  input.id = `value:${path}`;
  const label = element("label", { htmlFor: input.id });
  const node = element("div", { className: "control" }, label, input);
  let isTyping = false;
  let slider;
  input.addEventListener("input", () => (isTyping = !words));
  input.addEventListener("change", () => {
    isTyping = false;
    onChange(path, control.starters ? (control.starters[input.value] ?? null) : input.value);
  });
  input.addEventListener("blur", () => {
    if (isTyping) input.value = control.value;
    isTyping = false;
  });

  // A field that the user has just reached is selected, so that the first key replaces it. That must stay so.
  function show(text) {
    if (isTyping || input.value === text) return;
    const isSelected = !words && input === document.activeElement && input.selectionEnd - input.selectionStart === input.value.length;
    input.value = text;
    if (isSelected) input.select();
  }

  function update(latest, isChanged) {
    control = latest;
    node.classList.toggle("changed", isChanged);
    Object.assign(label, { textContent: control.label, title: `${path}: ${control.help}` });
    input.placeholder = control.unit ?? "";
    show(control.value);
    if (control.slider && !slider) {
      slider = makeSlider(control, (text) => onChange(path, (input.value = text)));
      input.after(slider.node);
    }
    slider?.update(control);
  }
  return { node, input, kind: String(words), show, update };
}
