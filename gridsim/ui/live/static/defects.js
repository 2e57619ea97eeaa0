// A click on the map adds a defect to the design's list, or removes the nearest one.
import { byId, element } from "./dom.js";

const REMOVE = "remove";
// A new shunt draws this share of the short-circuit current at open circuit, which shows without ruining the cell.
const SHUNT_SHARE = 0.02;
const SPOT_RADIUS = 0.03;
let present = [];
let starters = {};
let otherChanges;

export function offerDefects(defects, showsAllCells) {
  ({ present, starters, other_changes: otherChanges } = defects);
  const [select, before] = [byId("tool"), byId("tool").value];
  const placing = Object.keys(starters).map((label) => [label, `places ${label}`]);
  const tools = showsAllCells ? [["", "shows that cell"]] : [["", "does nothing"], ...placing, [REMOVE, "removes the nearest defect"]];
  if (String(tools.map(([, text]) => text)) === String([...select.options].map((option) => option.text))) return;
  select.replaceChildren(...tools.map(([value, text]) => element("option", { value }, text)));
  select.value = tools.some(([value]) => value === before) ? before : "";
}

// Return the path and the text of the change that gives the design, or one cell of a receiver, these defects.
export const changeFor = (defects, cell) =>
  otherChanges ? ["receiver.changes", JSON.stringify([...otherChanges, { cells: [cell], set: { defects } }])] : ["defects", JSON.stringify(defects)];

// Return the list of defects after a click at x and y [mm], or undefined if the click changes nothing.
// `places` holds the x and y [mm] of each present defect that has a place.
export function defectsAfterClick({ x, y, size, face }, { values, series_count }, places) {
  const tool = byId("tool").value;
  if (tool === REMOVE) {
    const distances = places.map((place) => (place ? Math.hypot(place[0] - x, place[1] - y) : Infinity));
    const nearest = Math.min(...distances);
    if (!Number.isFinite(nearest) || places.length !== present.length) return undefined;
    return (present = present.filter((_, index) => index !== distances.indexOf(nearest)));
  }
  if (!starters[tool]) return undefined;
  const digits = Math.max(4 - Math.floor(Math.log10(size)), 0);
  const [left, up] = [x, y].map((number) => Number(number.toFixed(digits)));
  const position = [`${left} mm`, `${up} mm`];
  const current = values.cell_positions ? (values.i_sc * series_count) / values.cell_positions.length : values.i_sc;
  const ohms = values.p_mp ? values.v_oc / series_count / (SHUNT_SHARE * current) : 1000;
  const keys = {
    shunt: { position, resistance: `${Number(ohms.toPrecision(2))} ohm` },
    break: { position, face },
    region: { shapes: [{ circle: [left, up, Number((SPOT_RADIUS * size).toPrecision(2))] }] },
  };
  return (present = [...present, { ...starters[tool], ...keys[starters[tool].type] }]);
}
