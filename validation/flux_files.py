"""A matrix written as each ray tracer writes it, for the tests and the benchmark.

Each function takes irradiance in W/m2, indexed [y, x] with y rising, and the map's size in mm.
"""

import numpy as np
from PIL import Image


def centres(count, length):
    return (np.arange(count) + 0.5) * length / count - length / 2


def gaussian(shape, size, sigma, centre, peak):
    x, y = np.meshgrid(centres(shape[1], size[0]), centres(shape[0], size[1]))
    return peak * np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / (2 * sigma**2))


def _watts(values, size):
    return values.mean() * size[0] * size[1] * 1e-6


def _rows(matrix, separator="\t", form="%.5E"):
    line = separator.join([form] * matrix.shape[1])
    return [line % tuple(row) for row in matrix.tolist()]


def zemax(path, values, size, decimal=",", encoding="utf-16"):
    rows, columns = values.shape
    header = [
        "Detector 4, NSCG Surface 1:",
        f"Size {size[0]:.3f} W X {size[1]:.3f} H Millimeters, Pixels {columns} W X {rows} H, Total Hits = 912345",
        "",
        f"Peak Irradiance : {values.max() / 1e4:.4E} Watts/cm^2",
        f"Total Power     : {_watts(values, size):.4E} Watts",
        "",
        "Smoothing       : None",
        "Data Type       : Incoherent Irradiance",
        "Detector X      : 0.0000",
        "Position Units  : Millimeters",
        "Units           : Watts/cm^2",
        "",
        "\t" + "\t".join(f"{number:6d}" for number in range(1, columns + 1)),
    ]
    body = [f"{number:6d}\t{row}" for number, row in enumerate(_rows(values / 1e4), 1)]
    text = "Detector Viewer Listing\r\n\r\nFile : lens.zmx\r\nTitle:\r\nDate : 01.02.2024\r\n\r\n"
    path.write_bytes((text + "\r\n".join(header + body).replace(".", decimal) + "\r\n").encode(encoding))


def tracepro(path, values, size):
    """With x falling to the right, as seen from behind."""
    (rows, columns), x, y = values.shape, size[0] / 2, size[1] / 2
    header = [
        "TracePro Release: 7 4 3",
        "Irradiance Map for concentrator.oml",
        "Linear Units in millimeters",
        "Corners of Data Set (plotted)",
        *(f"  {name}:({a},{b},12.5)" for name, a, b in (("TopLeft", x, y), ("TopRight", -x, y))),
        *(f"  {name}:({a},{b},12.5)" for name, a, b in (("BottomLeft", x, -y), ("BottomRight", -x, -y))),
        f"Min: 0, Max: {values.max():g}, Ave: 1",
        f"Total Flux: {_watts(values, size):g} W, Flux/Emitted Flux: 0.9, 100000 Incident Rays",
        f"Grid Size is {columns} x {rows}",
        f"Data Cells are {size[0] / columns:.2f} x {size[1] / rows:.2f} millimeters",
        "",
    ]
    path.write_text("\n".join(header + [row + "\t" for row in _rows(values[::-1, ::-1], form="%g")]) + "\n")


def soltrace(path, values, size, mark=""):
    """In suns, with lengths in metres."""
    rows, columns = values.shape
    x, y = centres(columns, size[0] / 1e3), centres(rows, size[1] / 1e3)
    header = ["Stage 2 Element 1 Flux", "# Bins in X, # Bins in Y", f"   {columns}   {rows}", *_rows(x[None], "   ")]
    body = _rows(np.column_stack([y, values / 1e3])[::-1], "   ")
    path.write_text("\n".join([mark + line for line in header] + body) + "\n")


def columns(path, values, size):
    x, y = np.meshgrid(centres(values.shape[1], size[0] / 1e3), centres(values.shape[0], size[1] / 1e3))
    table = np.random.default_rng(0).permutation(np.column_stack([x.ravel(), y.ravel(), values.ravel()]))
    path.write_text("\n".join(["x(m)\ty(m)\tFlux(W/m2)", *_rows(table, form="%.7g")]) + "\n")


def matrix(path, values, size):
    path.write_text("\n".join(_rows(values[::-1], ",", "%.6g")) + "\n")


def npy(path, values, size):
    with path.open("wb") as stream:
        np.save(stream, values[::-1])


def image(path, values, size, form="PNG", dtype=np.uint16):
    levels = np.rint(values[::-1] / values.max() * np.iinfo(dtype).max)
    Image.fromarray(levels.astype(dtype)).save(path, form)
