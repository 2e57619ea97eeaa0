"""The free-form grid against tuned patterns."""

import time
import warnings

import gridsim
from validation.reference import case
from validation.report import table

_RIVALS = ("comb", "square", "mesh", "fractal")
_LIGHTS = {
    "Even light": {},
    "A spot off centre": {"light.profile": {"type": "gaussian", "sigma": "5 mm", "center": ["3 mm", "2 mm"]}},
}


def run():
    rows, remarks = [], []
    for name, changes in _LIGHTS.items():
        design = case("fractal-20mm", {"rules.min_width": "10 um", **changes})
        with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
            tuned = gridsim.optimize(design, patterns=_RIVALS)
            started = time.process_time()
            free = gridsim.optimize(design, free_form=True, workers=1)
            seconds = time.process_time() - started
        failures = (text for text in (*tuned.warnings, *free.warnings) if "not converged" in text)
        remarks += [f"{name}: {text.partition('; raise')[0]}." for text in failures]
        powers = (f"{tuned.candidates[rival]:.3f}" for rival in _RIVALS)
        starts = (f"{free.candidates[f'free-form, from a {start}']:.3f}" for start in ("pattern", "lattice", "fan"))
        rows.append(
            (
                name,
                *powers,
                *starts,
                f"{free.ceiling:.3f}",
                f"{100 * (free.p_mp / tuned.p_mp - 1):.1f}",
                f"{seconds:.0f}",
            )
        )
    header = (
        "Watts",
        *_RIVALS,
        "From the pattern",
        "From a lattice",
        "From a fan",
        "Ceiling",
        "Gain of the best, %",
        "Its CPU seconds",
    )
    return "\n\n".join([table(header, rows), *remarks])
