// What is drawn over the map: one face's metal, the scribes, the defects and the arrows of a sheet's current.
const [PAD_COLOUR, RIBBON_COLOUR, DEFECT_COLOUR] = ["#ff3b30", "#b87333", "#ff2fd0"];

// `pixelsInMm` is the scale of the view.
export function shapesOver(picture, outlines, face, pixelsInMm, showsMetal) {
  const [left, bottom, right, top] = outlines.bounds;
  const path = (name, d, fillcolor, line = { width: 0 }, fillrule = "nonzero") => d && { type: "path", name, path: d, fillcolor, fillrule, line };
  // Lines that are only a few pixels apart cause moire, so they are drawn fainter.
  const fading = Math.min((face.pitch * pixelsInMm) / 6, 1) ** 2;
  const opacity = Math.max(picture.metal_opacity, 0.3) * fading;
  return [
    showsMetal && path("metal", face.metal, `rgba(255, 255, 255, ${opacity.toFixed(3)})`),
    path("scribes", outlines.scribes, "black", { width: 0.3, color: "black" }),
    showsMetal && path("ribbons", face.ribbons, RIBBON_COLOUR, { width: 1, color: RIBBON_COLOUR }),
    path("pads", face.pads, PAD_COLOUR),
    path("voids", outlines.voids, "rgba(0, 0, 0, 0)", { width: 1, color: "white", dash: "dot" }),
    path("beyond", `M${left},${bottom}L${right},${bottom}L${right},${top}L${left},${top}Z${outlines.cell}`, "white", { width: 0 }, "evenodd"),
  ].filter(Boolean);
}

export function tracesOver(picture, outlines, face) {
  const markers = (name, [x, y], marker) => ({ type: "scatter", mode: "markers", name, x, y, marker, hoverinfo: "skip" });
  const count = face.pad_markers[0].length;
  const places = outlines.defects.filter(Boolean);
  return [
    markers("pads", face.pad_markers, { symbol: "circle-open", size: count > 600 ? 1 : count > 16 ? 5 : 13, color: PAD_COLOUR }),
    places.length && markers("defects", [0, 1].map((axis) => places.map((place) => place[axis])), { symbol: "diamond-open", size: 14, color: DEFECT_COLOUR, line: { width: 2 } }),
    ...(picture.arrows ? arrows(picture.arrows) : []),
  ].filter(Boolean);
}

// Each arrow is white on a dark edge, so that it shows on every colour.
function arrows(rows) {
  const points = rows.flatMap(([x, y, dx, dy]) => {
    const at = (along, across) => [x + along * dx - across * dy, y + along * dy + across * dx];
    return [at(-0.5, 0), at(0.5, 0), [null, null], at(0.15, 0.2), at(0.5, 0), at(0.15, -0.2), [null, null]];
  });
  const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const lines = (color, width) => ({ type: "scatter", mode: "lines", name: "arrows", x, y, line: { color, width, simplify: false }, hoverinfo: "skip" });
  return [lines("rgba(0, 0, 0, 0.55)", 2.6), lines("white", 1.1)];
}
