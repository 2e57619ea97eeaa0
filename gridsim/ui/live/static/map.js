// The map with the layout on top. The server averages it over the pixels of whatever window is in view.
import { byId, element } from "./dom.js";

const CONFIG = { responsive: true, scrollZoom: true, displayModeBar: false, doubleClick: false, showTips: false };
const [PAD_COLOUR, RIBBON_COLOUR] = ["#ff3b30", "#b87333"];
const colours = await (await fetch("/colours")).json();
let outlines, shown, view, fetchPicture;
let version = 0;
// A coarse answer may lack the chosen quantity, such as the temperature, so the choice is stored separately.
let chosen = "";

export const quantity = () => chosen;

export function startMap(pictureOf) {
  fetchPicture = pictureOf;
  byId("quantity").addEventListener("change", (event) => {
    chosen = event.target.value;
    refresh();
  });
  byId("metal").addEventListener("change", () => shown && draw(shown));
}

export async function showMap(picture, newOutlines) {
  if (newOutlines && String(newOutlines.bounds) !== String(outlines?.bounds)) view = undefined;
  outlines = newOutlines ?? outlines;
  version++;
  await draw(picture);
  if (view || (picture.quantity !== chosen && chosen in picture.offered)) refresh();
}

async function refresh() {
  const own = ++version;
  const picture = await fetchPicture(quantity(), view);
  if (picture && own === version) await draw(picture);
}

let timer;
function onView(event) {
  const { xaxis, yaxis } = byId("map").layout;
  if (!Object.keys(event).some((key) => key.includes("range"))) return;
  view = [...xaxis.range, ...yaxis.range];
  clearTimeout(timer);
  timer = setTimeout(refresh, 80);
}

function rowsOf({ values, columns }) {
  const text = atob(values);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const numbers = new Float32Array(bytes.buffer);
  return Array.from({ length: numbers.length / columns }, (_, row) => numbers.subarray(row * columns, (row + 1) * columns));
}

const faceOf = (picture) => outlines.faces.at(picture.is_rear ? -1 : 0);

function shapes(picture, width) {
  const face = faceOf(picture);
  const [left, bottom, right, top] = outlines.bounds;
  const path = (d, fillcolor, line = { width: 0 }) => ({ type: "path", path: d, fillcolor, fillrule: "evenodd", line });
  // Lines that are only a few pixels apart cause moire, so they are drawn fainter.
  const fading = Math.min((face.pitch / width) * (byId("map").clientHeight / 6), 1) ** 2;
  const opacity = byId("metal").checked ? Math.max(picture.metal_opacity, 0.3) * fading : 0;
  return [
    path(`M${left},${bottom}L${right},${bottom}L${right},${top}L${left},${top}Z${outlines.cell}`, "white"),
    opacity && face.metal && path(face.metal, `rgba(255, 255, 255, ${opacity.toFixed(3)})`),
    byId("metal").checked && face.ribbons && path(face.ribbons, RIBBON_COLOUR, { width: 0.5, color: RIBBON_COLOUR }),
    face.pads && path(face.pads, PAD_COLOUR),
    outlines.voids && path(outlines.voids, "rgba(0, 0, 0, 0)", { width: 1, color: "white", dash: "dot" }),
  ].filter(Boolean);
}

async function draw(picture) {
  const isFirst = !shown;
  const offered = Object.entries(picture.offered);
  if (String(offered) !== String(Object.entries(shown?.offered ?? {}))) {
    byId("quantity").replaceChildren(...offered.map(([value, title]) => element("option", { value }, title)));
  }
  byId("quantity").value = picture.quantity;
  shown = picture;

  const z = rowsOf(picture);
  const [left, right, bottom, top] = picture.window;
  const [dx, dy] = [(right - left) / picture.columns, (top - bottom) / z.length];
  const map = {
    type: "heatmap", z, dx, dy, x0: left + dx / 2, y0: bottom + dy / 2, zsmooth: "fast",
    zmin: picture.range[0], zmax: picture.range[1], colorscale: colours[picture.colours],
    colorbar: { title: { text: picture.unit }, thickness: 14, outlinewidth: 0, exponentformat: "e" },
    hovertemplate: `%{z:.5~g} ${picture.unit}<br>x %{x:.3f} mm, y %{y:.3f} mm<extra></extra>`,
  };
  const [x, y] = faceOf(picture).pad_markers;
  const marker = { symbol: "circle-open", size: x.length > 600 ? 1 : x.length > 16 ? 5 : 13, color: PAD_COLOUR };
  const pads = { type: "scatter", mode: "markers", x, y, marker, hoverinfo: "skip" };
  const [x0, y0, x1, y1] = outlines.bounds;
  const margin = 0.015 * Math.max(x1 - x0, y1 - y0);
  const ranges = view ?? [x0 - margin, x1 + margin, y0 - margin, y1 + margin];
  const axis = (text, range) => ({ title: { text }, range, constrain: "domain", showgrid: false, zeroline: false, ticks: "outside" });
  const layout = {
    margin: { l: 55, r: 10, t: 10, b: 45 },
    showlegend: false,
    xaxis: axis("x (mm)", ranges.slice(0, 2)),
    yaxis: { ...axis("y (mm)", ranges.slice(2)), scaleanchor: "x" },
    shapes: shapes(picture, Math.max(ranges[1] - ranges[0], ranges[3] - ranges[2])),
  };
  const plot = await Plotly.react("map", [map, pads], layout, CONFIG);
  if (isFirst) {
    plot.on("plotly_relayout", onView);
    plot.on("plotly_doubleclick", () => {
      view = undefined;
      refresh();
    });
  }
}
