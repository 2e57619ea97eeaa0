// The choice between the whole of a receiver and one of its cells.
import { byId, element } from "./dom.js";

export const chosenCell = () => (byId("cell").value === "" ? null : Number(byId("cell").value));

export function offerCells(count) {
  const [select, before] = [byId("cell"), chosenCell()];
  select.hidden = !count;
  if (select.options.length === count + 1) return;
  const cells = Array.from({ length: count }, (_, value) => element("option", { value }, `Cell ${value}`));
  select.replaceChildren(element("option", { value: "" }, "All cells"), ...cells);
  select.value = before !== null && before < count ? before : "";
}

// Choose the cell whose centre [m] is nearest to x and y [mm].
export function chooseCellAt({ x, y }, centres) {
  const distances = centres.map((centre) => Math.hypot(1e3 * centre[0] - x, 1e3 * centre[1] - y));
  byId("cell").value = distances.indexOf(Math.min(...distances));
}
