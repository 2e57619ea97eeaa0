"""Turned layouts, masks written and read back, and awkward polygons."""

import tempfile
from pathlib import Path

import numpy as np

import gridsim
from gridsim.base.limits import MAX_SHAPES
from gridsim.cell.metallisation.export import mask_layers
from gridsim.design.templates import templates
from gridsim.io.cad import write_drawing
from validation import reference
from validation.fine_reference import Trial, fine_reference, quiet_solve
from validation.random_layouts import polygon_layout
from validation.report import in_parallel, table
from validation.turning import turned

SEEDS = range(200)
_TURNED = ("comb-4mm", "fractal-10mm", "comb-10mm", "comb-7mm-spot", "wafer-156mm")
_ANGLES = (0.01, 17, 45)
_FORMATS = (".dxf", ".gds", ".svg")
_REFERENCE_TOLERANCE = 3e-5
_REFERENCE_UNKNOWNS = 20_000


def _turned(name):
    plain = gridsim.simulate(reference.case(name)).p_mp
    results = [gridsim.simulate(turned(reference.case(name), angle)) for angle in _ANGLES]
    return name, *(f"{100 * (r.p_mp / plain - 1):+.3f} ({100 * r.p_mp_error:.3f})" for r in results)


def read_back(design, path):
    write_drawing(mask_layers(design, MAX_SHAPES)[0], path)
    return design.replace({"pattern": {"type": "file", "file": path}})


def _round_trip(name):
    design = gridsim.load(templates()[name])
    plain = gridsim.simulate(design).p_mp
    with tempfile.TemporaryDirectory() as folder:
        powers = [gridsim.simulate(read_back(design, Path(folder) / f"mask{suffix}")).p_mp for suffix in _FORMATS]
    return name, *(f"{100 * (power / plain - 1):+.4f}" for power in powers)


def solve_awkward(seed):
    return quiet_solve(polygon_layout(seed))


def _awkward(seed):
    """Return whether the layout converged, its error, that error over its estimate, and its time."""
    result = solve_awkward(seed)
    most_unknowns = max(_REFERENCE_UNKNOWNS, 2 * result.unknowns)
    trial = Trial.of(result, fine_reference(result.design, most_unknowns, _REFERENCE_TOLERANCE))
    return trial.converged, trial.error, trial.error / trial.estimate


def run():
    converged, errors, ratios = np.array(in_parallel(_awkward, SEEDS)).T
    awkward = [
        ("Layouts that mesh and converge", f"{converged.sum():.0f} of {len(SEEDS)}"),
        ("Largest error against the reference, %", f"{100 * errors.max():.3f}"),
        ("Error over `p_mp_error`: median, largest", f"{np.median(ratios):.2f}, {ratios.max():.2f}"),
    ]
    names = ("comb", "fractal", "concentric", "shapes", "hexagonal", "radial")
    return "\n\n".join(
        [
            table(("Case", *(f"Turned by {angle} degrees" for angle in _ANGLES)), in_parallel(_turned, _TURNED)),
            table(("Template, read back", "DXF", "GDSII", "SVG"), in_parallel(_round_trip, names)),
            table(("Random polygons", "Result"), awkward),
        ]
    )
