"""Whether the formulas for right-angled crossings agree with meshes that resolve every corner of the metal."""

import numpy as np

from gridsim import Design
from gridsim.mesh.grading import CORNER, Marks
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.fine_reference import TRIAL_COLUMNS, Reference, Trial, solve_within, summarise
from validation.random_designs import log_uniform
from validation.report import in_parallel, table

# The estimate was developed on seeds below 4000.
SEEDS = range(4000, 4040)
TOLERANCES = (1e-3, 1e-4, 2e-5)
_MOST_UNKNOWNS = 300_000
_REFERENCE_TOLERANCE = 4e-6
_STEPS_ACROSS_LINE = 16


def grid_design(seed, most_lines=5):
    """Return a cell whose lines differ in width, and cross, branch and bend. Return its narrowest width [m] too."""
    rng = np.random.default_rng(seed)
    counts, side = rng.integers(2, most_lines + 1, 2), log_uniform(rng, 1, 6)
    x, y = (((np.arange(count) + rng.uniform(0.35, 0.65, count)) / count - 0.5) * side for count in counts)
    x_widths, y_widths = (side / counts.max() * np.exp(rng.uniform(-4.6, -2.5, count)) for count in counts)

    def reach(places, widths):
        """A line ends flush with the outermost line that it meets, or runs on towards the cell's edge."""
        flush = places[0] - widths[0] / 2, places[-1] + widths[-1] / 2
        return [end if rng.random() < 0.6 else np.sign(end) * 0.49 * side for end in flush]

    boxes = []
    for place, width in zip(x, x_widths, strict=True):
        low, high = reach(y, y_widths)
        boxes.append([place - width / 2, low, place + width / 2, high])
    for place, width in zip(y, y_widths, strict=True):
        low, high = reach(x, x_widths)
        boxes.append([low, place - width / 2, high, place + width / 2])
    boxes[-1][0] = -side / 2
    pad = [-side / 2, boxes[-1][1], -0.48 * side, boxes[-1][3]]

    def drawn(rectangles):
        return {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": list(map(float, box))} for box in rectangles]}

    emitter = log_uniform(rng, 20, 200)
    metal = emitter * log_uniform(rng, 3e-4, 0.03)
    squares = side / y_widths[-1] / 4
    design = {
        "cell": {"size": [f"{side} mm", f"{side} mm"]},
        "junction": {"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-13 A/cm2"}]},
        "emitter": {"sheet_resistance": f"{emitter} ohm/sq"},
        "metal": {
            "resistivity": f"{metal * 1e-4:.4g} ohm cm",
            "thickness": "1 um",
            "contact_resistivity": f"{log_uniform(rng, 1e-7, 1e-3)} ohm cm2",
        },
        "pattern": drawn(boxes),
        "pads": drawn([pad]),
        # The light is such that the resistances cost some tens of millivolts.
        "light": {"suns": log_uniform(rng, 0.02, 0.2) / (3e-4 * side**2 * (metal * squares + emitter / 300))},
    }
    return Design.from_dict(design), 1e-3 * min(*x_widths, *y_widths)


def resolved_reference(design, narrowest, tolerance=_REFERENCE_TOLERANCE):
    """Return the power from meshes that are so fine at each corner that they leave no joint to any formula."""
    family = mesh_family(design, _MOST_UNKNOWNS)
    sizes = np.where(family.mesher.graded.origins == CORNER, narrowest / _STEPS_ACROSS_LINE, np.inf)
    refinement = refine(family.refined(Marks(corner_sizes=sizes)), tolerance)
    assert not refinement.family.mesher.mesh(1).front.joints.edges.size
    return Reference(refinement.key_points.p_mp, refinement.errors["p_mp"])


def _measure(seed):
    design, narrowest = grid_design(seed)
    reference = resolved_reference(design, narrowest)
    trials = [Trial.of(solve_within(design, tolerance, _MOST_UNKNOWNS), reference) for tolerance in TOLERANCES]
    if any(trial.exceeds() for trial in trials):
        print(f"seed {seed}: {trials}", flush=True)
    return trials


def run():
    by_tolerance = zip(TOLERANCES, zip(*in_parallel(_measure, SEEDS), strict=True), strict=True)
    return table(("Tolerance", *TRIAL_COLUMNS), [(f"{each:.0e}", *summarise(trials)) for each, trials in by_tolerance])
