"""What a junction would be without each cause of loss, from which the loss budget follows."""

from collections.abc import Callable
from dataclasses import replace

from gridsim.base.arrays import Value
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Baseline
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.simulation.names import COLLECTION


def with_baselines(
    local: Materials,
    surface: Surface,
    law_of: Callable[[Materials, Surface], JunctionLaw],
    photocurrent_of: Callable[[Materials], Value],
    is_in_rear_shadow: bool,
) -> tuple[JunctionLaw, Value, tuple[Baseline, ...]]:
    """Return the law and the photocurrent of some branches, and their baselines."""
    law, photocurrent = law_of(local, surface), photocurrent_of(local)
    baselines, last = [], Baseline("defects", law, photocurrent)
    if law.correction:
        local = replace(local, carriers=None)
        baselines.append(last := Baseline(COLLECTION, law_of(local, surface), photocurrent_of(local)))
    if local.has_defects:
        local = local.without_defects()
        baselines.append(last := Baseline("defects", law_of(local, surface), photocurrent_of(local)))
    # The metal whose shadow falls here comes last, because it is charged with the current in that shadow too.
    steps = [("rear_recombination", surface._replace(over_rear_metal=False)), ("metal_recombination", PASSIVATED)]
    if is_in_rear_shadow:
        steps = [
            ("metal_recombination", Surface(over_rear_metal=surface.over_rear_metal)),
            ("rear_recombination", PASSIVATED),
        ]
    for loss, simpler in steps:
        if simpler != surface or simpler is PASSIVATED:
            last = Baseline(loss, last.law if simpler == surface else law_of(local, simpler), last.photocurrent)
            baselines.append(last)
        surface = simpler
    return law, photocurrent, tuple(baselines)
