"""Layouts with round, slanted or pixelated edges."""

import tempfile
from pathlib import Path

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.templates import templates
from validation import mask_images
from validation.benchmark.measure import RUN_COLUMNS, whole_run
from validation.reference import case
from validation.report import table
from validation.turning import turned

_SPOKES = {"type": "radial", "fingers": 48, "finger_width": "40 um", "rings": 5, "frame": "0.3 mm"}


def run():
    rows = [("Round, 17 mm, 256 spokes", *whole_run(templates()["radial"]))]
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "cell.yaml"
        path.write_text(turned(case("fractal-10mm"), 17).to_yaml())
        rows.append(("The 10 mm fractal, turned by 17 degrees", *whole_run(path)))
        drawn = gridsim.load(templates()["fractal"], {"pattern": _SPOKES})
        # A little off centre, so that the pixels have no symmetry.
        levels = mask_images.coverage(build_layout(drawn).metal, (-5e-3, -4.997e-3, 4.996e-3, 5e-3), 1000)
        for kind, pixels in (("anti-aliased", levels), ("black and white", levels.round())):
            mask = mask_images.save(Path(name) / "mask.png", pixels)
            path.write_text(drawn.replace({"pattern": {"type": "file", "file": mask}}).to_yaml())
            rows.append((f"1000 x 1000 pixels of 48 spokes and 5 rings, {kind}", *whole_run(path)))
    return table(("Case", *RUN_COLUMNS), rows)
