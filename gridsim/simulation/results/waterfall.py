"""The pseudo fill factor, and the steps from the fill factor of the ideal diode down to the cell's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Branches, Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.networks import Fine
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.names import INTERACTION, JUNCTION_STEPS, LOCAL_CAUSES
from gridsim.simulation.results.budget import at_most
from gridsim.simulation.results.suns_voc import (
    PseudoMaximum,
    lumped_cell,
    pseudo_maximum,
    suns_voc_fill_factor,
    under_fraction,
    without_causes,
)

# The coarse network misses some of a defect's spreading resistance. That matters to the pseudo-FF if the defects move
# the open-circuit voltage from that of the lumped cell by this fraction.
_REMAINDER_THAT_MATTERS = 0.003
# Diodes whose ideality factors differ by less than this factor count as the same kind.
_SAME_IDEALITY = 1.05
# A diode can be the first one only if it draws this fraction of the photocurrent at open circuit.
_MATTERS = 0.01
# A step that is smaller than this in the lumped cell would drown in the error of two solves.
_LEAST_SOLVED_STEP = 2e-4


def fill_factor_figures(
    refinement: Refinement, ff: float, costs: Mapping[str, float], marginal: Mapping[str, float]
) -> dict[str, Any]:
    """Return `pseudo_ff`, `ff_ideal` and `ff_losses`.

    `costs` and `marginal` are the resistances' costs [W].
    """
    if not refinement.peak:
        return {"pseudo_ff": 0.0, "ff_ideal": 0.0, "ff_losses": dict.fromkeys((*JUNCTION_STEPS, *costs), 0.0)}
    network, p_mp = refinement.coarse.network, float(refinement.key_points.p_mp)
    pseudo_ff = _pseudo_ff(refinement)
    ff_ideal, steps = _junction_steps(network, pseudo_ff, partial(_pseudo_ff_without, refinement))
    shares, marginal_shares = ({name: watts / p_mp for name, watts in each.items()} for each in (costs, marginal))
    losses = _with_resistance_steps(steps, network, pseudo_ff, ff, shares, marginal_shares)
    return {"pseudo_ff": pseudo_ff, "ff_ideal": ff_ideal, "ff_losses": losses}


def _pseudo_ff(refinement: Refinement) -> float:
    """Return the pseudo-FF. It is that of the coarse network, unless defects need the fine one."""
    coarse, fine = refinement.coarse, refinement.fine
    fraction, voltage, remainder, solved = _pseudo_maximum(refinement, coarse.solver, coarse.curve.v_oc, ())
    if carriers := refinement.device.carriers:
        voltage += carriers.dimmed_voltage
    has_defects = any(group.loss == "defects" for group in fine.network.parasitics)
    if not (isinstance(fine, Fine) and has_defects and solved) or abs(remainder) < _REMAINDER_THAT_MATTERS * voltage:
        return (1 - fraction) * voltage / coarse.curve.v_oc
    dimmed_to, on_coarse = solved
    network = under_fraction(fine.meshed, fine.network, coarse.temperature_field, dimmed_to)
    hints = fine.hints(coarse.network, on_coarse)
    solver = NetworkSolver(network, coarse.solver.accuracy.relative, has_hints=True)
    point = solver.solve(on_coarse.voltage, hints=hints)
    return float((1 - fraction) * (voltage + point.current / max(-point.slope, 1e-300)) / refinement.key_points.v_oc)


def _pseudo_ff_without(refinement: Refinement, causes: Sequence[str]) -> float:
    solver = refinement.coarse.solver.relit(without_causes(refinement.coarse.network, causes))
    v_oc = solver.at_current(0.0, thorough=False).voltage
    pseudo = _pseudo_maximum(refinement, solver, v_oc, causes)
    return (1 - pseudo.fraction) * pseudo.voltage / v_oc


def _pseudo_maximum(refinement: Refinement, solver: NetworkSolver, v_oc: float, absent: Sequence[str]) -> PseudoMaximum:
    """The `solver` and `v_oc` are those of the coarse network without the `absent` causes."""
    coarse, materials = refinement.coarse, refinement.device.materials

    def dim(fraction: float) -> Network:
        network = under_fraction(coarse.meshed, solver.equations.network, coarse.temperature_field, fraction)
        return without_causes(network, absent)

    has_defects = materials.has_defects and "defects" not in absent
    return pseudo_maximum(solver, v_oc, dim, is_plain=not (materials.depends_on_light or has_defects))


def _junction_steps(
    network: Network, pseudo_ff: float, pseudo_ff_without: Callable[[Sequence[str]], float]
) -> tuple[float, dict[str, float]]:
    """Return the fill factor of the first diode alone, and the loss in each step from there down to `pseudo_ff`.

    The junction's own paths are added one by one to the lumped cell, and then the local causes to the network.

    Args:
        network: The cell's network.
        pseudo_ff: Its pseudo-FF.
        pseudo_ff_without: A function that returns the pseudo-FF without some of the `LOCAL_CAUSES`.
    """
    junctions = without_causes(network, LOCAL_CAUSES).junctions
    diodes = _with_paths(junctions, lambda path, position: path.loss is None and path.is_recombination)
    least = _least_voltage_scales(diodes)

    def is_first_diode(path: Law, position: int) -> bool:
        return not isinstance(path, DiodeLaw) or path.voltage_scale <= _SAME_IDEALITY * least[position]

    levels: list[float] = []
    counts: list[int] = []
    for groups in (_with_paths(diodes, is_first_diode), diodes, _with_paths(junctions, lambda *_: True)):
        count = sum(len(group.law.paths) for group in groups)
        levels.append(levels[-1] if count in counts else suns_voc_fill_factor(LumpedCell.of_branches(groups)))
        counts.append(count)
    first, with_diodes, with_shunt = levels
    steps = dict.fromkeys(JUNCTION_STEPS, 0.0) | {
        "second_diode": first - with_diodes,
        "shunt": with_diodes - with_shunt,
    }

    absent: list[str] = []
    level = pseudo_ff
    for cause in reversed(LOCAL_CAUSES):
        if _has_cause(network, cause):
            before, after = (lumped_cell(without_causes(network, causes)) for causes in ([*absent, cause], absent))
            absent.append(cause)
            steps[cause] = suns_voc_fill_factor(before) - suns_voc_fill_factor(after)
            # The lumped cell holds no leak across a whole stack.
            is_lumped = cause != "scribe_leaks" or network.topology.series_count == 1
            if (abs(steps[cause]) > _LEAST_SOLVED_STEP or not is_lumped) and before.delivers_power:
                steps[cause] = pseudo_ff_without(absent) - level
            level += steps[cause]
    steps["non_uniformity"] = with_shunt - level
    return first, steps


def _has_cause(network: Network, cause: str) -> bool:
    of_junctions = {baseline.loss for group in network.junctions for baseline in group.baselines}
    return cause in of_junctions or any(group.loss == cause for group in network.parasitics)


def _with_paths(junctions: Sequence[Branches], is_kept: Callable[[Law, int], bool]) -> list[Branches]:
    """Keep some paths of each group, chosen by their law and their junction's position, or all if none is chosen."""

    def kept(group: Branches) -> JunctionLaw:
        return JunctionLaw(tuple(path for path in group.law.paths if is_kept(path, group.position)) or group.law.paths)

    return [replace(group, law=kept(group)) for group in junctions]


def _least_voltage_scales(diodes: Sequence[Branches]) -> list[float]:
    """Return for each junction of the stack the least n k T / q [V] of the diodes that matter at open circuit."""
    scales: list[float] = []
    for junction in LumpedCell.of_branches([replace(group, cells=None) for group in diodes]).junctions:
        v_oc = junction.voltage_at(np.array([junction.photocurrent]))[0]
        least = _MATTERS * junction.photocurrent
        paths = (path for path in junction.law.paths if path.respond(v_oc).current[0] >= least)
        scales.append(min((path.voltage_scale for path in paths), default=np.inf))
    return scales


def _with_resistance_steps(
    steps: Mapping[str, float],
    network: Network,
    pseudo_ff: float,
    ff: float,
    costs: Mapping[str, float],
    marginal: Mapping[str, float],
) -> dict[str, float]:
    """Return the steps of the whole waterfall, in which the resistances lead down to `ff`.

    No resistance is charged more than its cost. Costs that overlap or that raise the current may add up to more than
    the way down from the pseudo-FF, so the marginal costs, which do neither, are served first.

    Args:
        steps: The steps down to the pseudo-FF.
        network: The cell's network.
        pseudo_ff: Its pseudo-FF.
        ff: Its fill factor.
        costs: The cost of each resistance and their interaction, as fractions of the power.
        marginal: The marginal costs, likewise.
    """
    top = pseudo_ff
    if ff and network.junction_count > 1:
        top = max(top, _fill_factor_of(lumped_cell(network)))  # Mismatch sharpens the knee.
    first = at_most(top - ff, {name: ff * min(cost, marginal.get(name, 0.0)) for name, cost in costs.items()})
    rest = at_most(top - ff - sum(first.values()), {name: ff * cost - first[name] for name, cost in costs.items()})
    whole = dict(steps) | {name: first[name] + rest[name] for name in costs}
    left = pseudo_ff - ff - sum(first.values()) - sum(rest.values())
    if network.junction_count == 1:
        # A resistance that shields a leak raises Voc, and so takes more of the fill factor than of the power.
        shielding = min(max(left, 0.0), ff * sum(map(abs, costs.values())))
        whole[INTERACTION] += shielding
        left -= shielding
    whole["non_uniformity"] += left
    return {name: step if abs(step) > 1e-12 else 0.0 for name, step in whole.items()}


def _fill_factor_of(cell: LumpedCell) -> float:
    if not cell.delivers_power:
        return 0.0
    i_sc = first_zero_crossing(lambda current: cell.voltage_at(current)[0].clip(-1), 0, cell.current_scale)
    return cell.p_mp / (i_sc * cell.v_oc)
