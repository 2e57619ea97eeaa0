// The card that lays a measured curve over the simulated one.
import { byId, element } from "./dom.js";
import { errorText, study } from "./server.js";
import { setNote } from "./studies.js";

// As base64, this stays within the server's limit for a request.
const MAX_BYTES = 140_000;
const FIGURES = [["Isc", "i_sc", "A"], ["Voc", "v_oc", "V"], ["Pmp", "p_mp", "W"], ["FF", "ff", "%"]];
let upload, curve, reading, onChanged;

export function startMeasured(changed) {
  onChanged = changed;
  byId("measured-file").addEventListener("change", ({ target }) => target.files[0] && choose(target.files[0]));
  byId("measured-options").addEventListener("change", () => upload && read());
  byId("measured-clear").addEventListener("click", () => {
    [upload, byId("measured-file").value] = [undefined, ""];
    forget("", "empty");
  });
}

function forget(text, stage) {
  reading?.abort();
  curve = undefined;
  byId("measured-clear").disabled = stage === "empty";
  setNote("measured", text, stage);
  onChanged();
}

async function choose(file) {
  upload = undefined;
  if (file.size > MAX_BYTES) return forget(`${file.name} is larger than the limit of ${MAX_BYTES / 1000} kB; thin it out`, "error");
  const bytes = await file.arrayBuffer().catch(() => undefined);
  if (!bytes) return forget(`${file.name} cannot be read`, "error");
  upload = { name: file.name, content: btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join("")) };
  await read();
}

async function read() {
  forget("Reading", "running");
  const own = (reading = new AbortController());
  const options = Object.fromEntries([...byId("measured-options").querySelectorAll("[name]")].map((field) => [field.name, field.value]));
  try {
    for await (const message of study("curve", { ...upload, options }, own.signal)) curve = message;
    onChanged();
  } catch (error) {
    if (own.signal.aborted) return;
    setNote("measured", errorText(error), "error");
    byId("measured-options").open ||= error.message.includes("the option");
  }
}

// Return the factor that gives the measured currents the design's area, and a sentence that says so.
function scaling({ values, series_count }) {
  const inCm2 = (area) => `${Number((1e4 * area).toPrecision(4))} cm²`;
  if (curve.is_density) {
    const area = values.area / series_count;
    return [area / curve.area, `Its current density is multiplied by ${inCm2(area)}, the area that the simulated Jsc refers to.`];
  }
  if (!curve.area) return [1, "Its currents are drawn as measured, because its area is not known."];
  return [values.area / curve.area, `Its currents are scaled from ${inCm2(curve.area)} to the design's ${inCm2(values.area)}.`];
}

// Show the measured figures beside the answer's, and return the measured curve as it is to be drawn.
export function showMeasured(answer) {
  byId("measured-figures").replaceChildren();
  byId("measured-remarks").replaceChildren();
  if (!curve) return undefined;
  const [factor, remark] = answer ? scaling(answer) : [1, ""];
  const conditions = [curve.suns && `${Number(curve.suns.toPrecision(4))} suns`, curve.temperature && `${(curve.temperature - 273.15).toFixed(1)} °C`].filter(Boolean);
  setNote("measured", `${curve.name} is a ${curve.kind} curve of ${curve.points} points${conditions.length ? ` at ${conditions.join(" and ")}` : ""}. ${remark}`, "done");
  byId("measured-remarks").append(
    ...curve.warnings.map((text) => element("li", { className: "warning" }, `Warning: ${text}`)),
    ...curve.notes.map((text) => element("li", {}, text)),
  );
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const rows = FIGURES.filter(([, key]) => curve[key] && answer?.values[key]).map(([label, key, unit]) => {
    const [measured, simulated] = [curve[key] * ("AW".includes(unit) ? factor : 1), answer.values[key]];
    const text = (number) => `${(unit === "%" ? 100 * number : number).toPrecision(4)} ${unit}`;
    const difference = (100 * (simulated / measured - 1)).toFixed(2).replace(/^-(0\.00)$/, "$1");
    return row("td", [label, text(measured), text(simulated), `${difference.startsWith("-") ? "" : "+"}${difference} %`]);
  });
  if (rows.length) byId("measured-figures").append(row("th", ["", "Measured", "Simulated", "Relative"]), ...rows);
  return { voltage: curve.voltage, current: curve.current.map((current) => factor * current) };
}
