"""What a stack of junctions and a spectral cube cost."""

import tempfile
from functools import partial
from pathlib import Path

import gridsim
from gridsim.design.templates import templates
from validation import flux_files
from validation.benchmark.measure import best_times
from validation.reference import case
from validation.report import table


def stack_times(changes=None, repeats=7):
    """Return the times [s] of the `multijunction` template, and of its top subcell alone under the same light."""
    stack = gridsim.load(templates()["multijunction"], changes)
    designs = stack, stack.replace({"junction": stack.junctions[0]})
    return best_times([partial(gridsim.simulate, design) for design in designs], repeats)


def _cube():
    size, centre = (7.2, 7.2), (0.4, 0.25)
    response = {"junction.response": {"eqe": 0.8, "from": "350 nm", "to": "1100 nm"}}
    spot = {"type": "gaussian", "sigma": "1.8 mm", "center": [f"{position} mm" for position in centre]}
    with tempfile.TemporaryDirectory() as folder:
        for band, nanometres in enumerate(range(400, 1100, 50)):
            values = flux_files.gaussian((500, 500), size, 1.54 + 0.04 * band, centre, 1e5)
            flux_files.zemax(Path(folder) / f"spot_{nanometres:04d}nm.txt", values, size)
        cube = {"type": "cube", "files": f"{folder}/spot_*nm.txt"}
        designs = [case("comb-7mm-uniform", {**response, "light.profile": profile}) for profile in (cube, spot)]
        with_cube, with_formula = best_times([partial(gridsim.simulate, design) for design in designs], repeats=3)
    return (
        f"With the cube a run takes {with_cube:.2f} s, and with a formula {with_formula:.2f} s: "
        f"the cube adds {with_cube - with_formula:.2f} s."
    )


def run():
    three, one = stack_times()
    rows = [("As in the template", f"{three:.2f}", f"{one:.2f}", f"{three / one:.1f}")]
    return f"{table(('Spot', 'Three junctions, s', 'The top one alone, s', 'Ratio'), rows)}\n\n{_cube()}"
