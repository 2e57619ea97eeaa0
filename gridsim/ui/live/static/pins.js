// Results that are kept for comparison.
import { byId, element } from "./dom.js";

const COLOURS = ["#2b8a3e", "#9c36b5", "#c2255c", "#0b7285", "#5c4b1e", "#495057"];
const COLUMNS = ["Pmp", "Efficiency", "FF", "Metal"];
export const pins = [];
let count = 0;

export function addPin(answer, changes, stamp) {
  pins.push({ answer, stamp, changes: new Map(changes), label: `#${++count}`, colour: COLOURS[(count - 1) % COLOURS.length] });
}

export function showPins(answer, stamp, onRestore, onRemoved) {
  const cells = (tag, texts) => texts.map((text) => element(tag, {}, text));
  const rows = pins.map((pin) => {
    const gain = 100 * (answer.values.p_mp / pin.answer.values.p_mp - 1);
    const changes = [...pin.changes].map(([path, text]) => `${path} = ${text.replaceAll('"', "") || "none"}`);
    const isOutdated = pin.stamp !== stamp;
    const about = (changes.join("; ") || "none") + (isOutdated ? ", on an earlier file" : "");
    const remove = () => {
      pins.splice(pins.indexOf(pin), 1);
      onRemoved();
    };
    return element(
      "tr",
      {},
      element("th", { style: `color: ${pin.colour}` }, pin.label),
      ...cells("td", COLUMNS.map((label) => pin.answer.figures[label] ?? "")),
      ...cells("td", [Number.isFinite(gain) ? `${gain < 0 ? "" : "+"}${gain.toFixed(2)} %` : "", about]),
      element("td", {}, element("button", { disabled: isOutdated, onclick: () => onRestore(pin.changes) }, "Restore")),
      element("td", {}, element("button", { onclick: remove }, "Remove")),
    );
  });
  byId("pins").hidden = !pins.length;
  const header = element("tr", {}, ...cells("th", ["Pinned", ...COLUMNS, "Pmp now", "Changes to the file", "", ""]));
  byId("pins").replaceChildren(header, ...rows);
}
