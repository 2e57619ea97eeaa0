"""Production wafers on two scales: the templates, and each with one more thing that makes a mesh slow."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.design.templates import templates
from validation.benchmark.real_cells import ROOT, comparison, extracted, median_timings
from validation.carriers import CARRIER_CASES
from validation.report import table
from validation.wafers import wafer_case

WITH_CARRIERS = ("topcon", "heterojunction", "perc", "wrap-through", "back-contact")
_SHADOW = {"unit": "mm", "shapes": [{"circle": [10, 30, 20]}], "transmission": 0.2}


def _on_both_faces(changes):
    return changes | {f"rear.{path}": value for path, value in changes.items()}


def _defects(breaks, shunts):
    """The breaks lie in the middle half between two of the 16 busbars, each of which serves 11.375 mm."""
    rng = np.random.default_rng(0)
    x = rng.uniform(-38, 38, breaks + shunts)
    y = 11.375 * (rng.integers(-7, 8, x.size) + rng.uniform(-0.25, 0.25, x.size))
    kinds = [{"type": "break"}] * breaks + [{"type": "shunt", "resistance": "300 ohm"}] * shunts
    places = ([f"{along:.2f} mm", f"{across:.2f} mm"] for along, across in zip(x, y, strict=True))
    return {"defects": [kind | {"position": place} for kind, place in zip(kinds, places, strict=True)]}


def _j0_map(folder):
    noise = gaussian_filter(np.random.default_rng(0).standard_normal((64, 64)), 4)
    np.save(file := folder / "j0.npy", np.exp(0.5 * noise / noise.std()))
    return {"defects": [{"type": "map", "of": "junction.diodes.0.j0", "unit": "factor", "file": str(file)}]}


def _designs(folder, with_carriers):
    """Write the designs, and yield the name and the path of each."""
    whole = {"cell.cut": None, "junction.edges": [{"j0": "1 nA/cm", "n": 2}]}
    variants = [
        ("topcon", "", {}),
        ("topcon", " with twice the fingers on both faces", _on_both_faces({"pattern.fingers": 168})),
        ("topcon", " with 20 breaks and 5 shunts", _defects(20, 5)),
        ("topcon", " with 200 breaks and 50 shunts", _defects(200, 50)),
        ("topcon", " with a map of J0", _j0_map(folder)),
        ("topcon", ", uncut", whole | _on_both_faces({"pattern.fingers": 168, "pads.count": 12})),
        ("heterojunction", "", {}),
        ("heterojunction", " with a shadow", {"light.shadow": _SHADOW}),
    ]
    for number, (template, remark, changes) in enumerate(variants):
        path = folder / f"{number}.yaml"
        path.write_text(wafer_case(template, changes).to_yaml(), encoding="utf-8")
        yield f"`{template}` without carriers{remark}", path
    for template in WITH_CARRIERS * with_carriers:
        yield f"`{template}`", templates()[template]
    for name in ("topcon", "back-contact") * with_carriers:
        yield f"A unit cell, `{name}`", CARRIER_CASES / f"{name}.yaml"


def _timings(*sources):
    with tempfile.TemporaryDirectory() as folder:
        return {
            name: median_timings(*((path, source, DEFAULT_TOLERANCE) for source in sources))
            for name, path in _designs(Path(folder), with_carriers=len(sources) == 1)
        }


def run(beside=None):
    if beside is None:
        timings = _timings(ROOT)
    else:
        with extracted(beside) as other:
            timings = _timings(ROOT, other)
        print(comparison(timings, beside), flush=True)
    rows = [
        (name, f"{own.unknowns:,}", own.seconds_text, f"{own.peak_bytes / 1e6:.0f}", f"{100 * own.p_mp_error:.3f}")
        for name, (own, *_) in timings.items()
    ]
    return table(("Design", "Unknowns", "`seconds`", "Peak memory, MB", "`p_mp_error`, %"), rows)
