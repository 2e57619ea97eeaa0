// The curves and the loss budget, with the pinned results beside them.
const CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const [BLUE, ORANGE] = ["#1f6fb4", "#d9771e"];

export function showCharts(answer, pins) {
  const { voltage, current } = answer.curve;
  const line = (y, name, color, more = {}) => ({ type: "scatter", mode: "lines", x: voltage, y, name, line: { color }, ...more });
  const pinned = pins.map(({ answer: { curve }, label, colour }) =>
    line(curve.current, label, colour, { x: curve.voltage, line: { color: colour, dash: "dash", width: 1.5 } }),
  );
  const power = line(voltage.map((v, i) => v * current[i]), "power", ORANGE, { yaxis: "y2" });
  const axis = (text, color) => ({ title: { text, font: { color } }, exponentformat: "SI", automargin: true, rangemode: "tozero" });
  Plotly.react("curves", [...pinned, line(current, "current", BLUE), power], {
    margin: { l: 55, r: 55, t: 10, b: 40 },
    showlegend: false,
    hovermode: "x",
    xaxis: { title: { text: "Voltage (V)" } },
    yaxis: axis("Current (A)", BLUE),
    yaxis2: { ...axis("Power (W)", ORANGE), overlaying: "y", side: "right", showgrid: false, tickmode: "auto" },
  }, CONFIG);

  const losses = (own) => ({ y: own.losses.map((loss) => loss.cause), x: own.losses.map((loss) => 100 * loss.share) });
  const hovertemplate = "%{y}: %{x:.2f} %";
  const marker = { color: answer.losses.map((loss) => (loss.is_heat ? ORANGE : BLUE)) };
  const bars = { type: "bar", orientation: "h", name: "now", ...losses(answer), marker, hovertemplate };
  const marks = pins.map((pin) => ({
    type: "scatter", mode: "markers", name: pin.label, ...losses(pin.answer), hovertemplate,
    marker: { color: pin.colour, symbol: "diamond", size: 8, line: { color: "white", width: 1 } },
  }));
  Plotly.react("losses", [bars, ...marks], {
    margin: { l: 20, r: 15, t: 10, b: 40 },
    showlegend: false,
    xaxis: { title: { text: "Loss (% of ideal)" }, fixedrange: true },
    yaxis: { autorange: "reversed", fixedrange: true, type: "category", dtick: 1, automargin: true, ticksuffix: " " },
  }, CONFIG);
}
