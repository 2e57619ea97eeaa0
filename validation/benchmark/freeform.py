"""The free-form grid against tuned patterns, on the 20 mm cell."""

import gridsim
from validation.reference import case
from validation.report import table

_RIVALS = ("comb", "square", "mesh", "fractal")
_LIGHTS = {
    "Even light": {},
    "A spot off centre": {"light.profile": {"type": "gaussian", "sigma": "5 mm", "center": ["3 mm", "2 mm"]}},
}


def run():
    rows = []
    for name, changes in _LIGHTS.items():
        design = case("fractal-20mm", {"rules.min_width": "10 um", **changes})
        tuned, free = gridsim.optimize(design, patterns=_RIVALS), gridsim.optimize(design, free_form=True)
        powers = (f"{tuned.candidates[rival]:.3f}" for rival in _RIVALS)
        starts = (f"{free.candidates[f'free-form, from a {start}']:.3f}" for start in ("pattern", "lattice", "fan"))
        rows.append((name, *powers, *starts, f"{100 * (free.p_mp / tuned.p_mp - 1):.1f}", f"{free.seconds:.0f}"))
    header = (
        "Watts",
        *_RIVALS,
        "From the pattern",
        "From a lattice",
        "From a fan",
        "Gain of the best, %",
        "Its seconds",
    )
    return table(header, rows)
