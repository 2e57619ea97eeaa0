"""The fit of the chains to the distributed cell's curves."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.circuit.lumped import LumpedCell, LumpedJunction
from gridsim.circuit.network import Network
from gridsim.studies.compact.chains import Chains, Evaluation, Frame
from gridsim.studies.compact.conditions import AT_MAXIMUM, Condition, joined_points

_MOST_STAGES = 3
# Junctions in series share a stage if their photocurrents and their voltages agree within this fraction.
_ALIKE = 0.01
# The part of the series resistance that all chains start with in common, and how the rest differs between them.
_COMMON = 0.4
_SPREAD = np.array([0.25, 1.0, 1.75])
# The diodes start with these multiples of the least ideality. Only a single stage has all three.
_IDEALITIES = np.array([0.95, 1.9, 1.3])
_WEIGHT_OF_MAXIMUM = 4.0
# A change of one in a value costs as much as this error of one current.
_PULL = 3e-5
_FIXED = 1e3
_MOST_ROUNDS, _LEAST_GAIN, _GOOD_ENOUGH = 100, 0.01, 1e-4
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class Fitted:
    chains: Chains
    frame: Frame
    stages: list[list[int]]
    """The junctions in series that each stage stands for, counted from the positive terminal."""


def fit_chains(conditions: list[Condition], follows_light: bool) -> Fitted:
    start = _first_guess(conditions)
    points, wanted = joined_points(conditions), np.concatenate([each.current for each in conditions])
    weights = np.concatenate([_weights(each) for each in conditions])
    first = start.chains.vector
    pulls = _pulls(start.chains, follows_light, bool(np.ptp(points.temperature)))

    def residuals(solved: Evaluation) -> Floats:
        return np.concatenate([weights * (solved.current - wanted), pulls * (solved.chains.vector - first)])

    # Levenberg and Marquardt's method, in which each solve starts from the last that was accepted.
    solved, damping = Evaluation(start.chains, start.frame, points), 1e-3
    errors, history = residuals(solved), [np.inf] * 8
    for _ in range(_MOST_ROUNDS):
        jacobian = np.vstack([weights[:, None] * solved.derivatives, np.diag(pulls)])
        normal, gradient = jacobian.T @ jacobian, jacobian.T @ errors
        while damping < 1e6:
            step = np.linalg.solve(normal + damping * np.diag(normal.diagonal() + 1e-4), -gradient)
            chains = solved.chains.with_vector(solved.chains.vector + step.clip(-_LONGEST_STEP, _LONGEST_STEP))
            with np.errstate(all="ignore"):
                trial = Evaluation(chains, start.frame, points, solved.inner)
            if (tried := residuals(trial)) @ tried < errors @ errors:
                solved, errors, damping = trial, tried, damping / 5
                break
            damping *= 4
        history.append(float(np.sqrt(np.mean(errors**2))))
        if history[-1] < _GOOD_ENOUGH or history[-1] > (1 - _LEAST_GAIN) * history[-8]:
            break
    return Fitted(solved.chains, start.frame, start.stages)


def _weights(condition: Condition) -> Floats:
    """Where the curve is steep, an error counts as one of the voltage."""
    voltage, current = condition.points.voltage, condition.current
    weights = 1 / (current[0] + 0.1 * voltage[-1] * np.abs(np.gradient(current, voltage)))
    weights[AT_MAXIMUM] *= _WEIGHT_OF_MAXIMUM
    return np.asarray(weights)


def _pulls(chains: Chains, follows_light: bool, follows_temperature: bool) -> Floats:
    pulls = chains.with_vector(np.full(chains.vector.size, _PULL))
    pulls.bends[:] = _PULL if follows_light else _FIXED
    for rise in (pulls.photocurrent_rises, pulls.resistance_rise, pulls.shunt_rise, pulls.activations):
        rise[:] = 10 * _PULL if follows_temperature else _FIXED
    return pulls.vector


def _stages_of(cell: LumpedCell) -> list[list[int]]:
    """Group the junctions. Those with the least photocurrent shape the knee, so they keep stages of their own."""
    voltages = cell.junction_voltages(np.zeros(1))[0][:, 0]
    stages: list[list[int]] = []
    for index in np.argsort(cell.photocurrents, kind="stable").tolist():
        own = np.array([cell.photocurrents[index], voltages[index]])
        alike = (s for s in stages if np.allclose(own, [cell.photocurrents[s[0]], voltages[s[0]]], _ALIKE, 0))
        stage = next(alike, stages[-1] if len(stages) == _MOST_STAGES else None)
        if stage is None:
            stages.append([index])
        else:
            stage.append(index)
    return stages


def _first_guess(conditions: list[Condition]) -> Fitted:
    brightest, dimmest = max(conditions, key=lambda each: each.light), min(each.light for each in conditions)
    network, kelvin = brightest.refinement.coarse.network, brightest.temperature
    cell = LumpedCell.with_leaks(network.junctions, network.parasitics)
    stages = _stages_of(cell)
    members = [[cell.junctions[index] for index in stage] for stage in stages]
    photocurrents = np.array([np.mean([each.photocurrent for each in own]) for own in members])
    photocurrents = np.maximum(photocurrents, 1e-6 * photocurrents.max())
    drawn = np.geomspace(0.03 * dimmest / brightest.light, 1.5, 12) * brightest.refinement.key_points.i_sc
    fits = (_diodes_of(own, drawn, _IDEALITIES if len(stages) == 1 else _IDEALITIES[:2]) for own in members)
    voltages, scales, diodes, shunts = map(np.array, zip(*fits, strict=True))

    counts = np.array([len(stage) for stage in stages], dtype=float)
    frame = Frame(kelvin, voltages, counts, brightest.light)
    idealities = scales / thermal_voltage(kelvin)
    gaps = voltages + counts * (_fall_to_gap(conditions, brightest) / counts.sum() - 3 * thermal_voltage(kelvin))
    curve = brightest.refinement.key_points
    i_mp = curve.p_mp / curve.v_mp
    resistance = max((cell.p_mp - curve.p_mp) / i_mp**2, 1e-5 * curve.v_mp / i_mp)
    of_light, of_area = _zones(network, stages)
    # The lateral sheets carry a tenth of the current at a tenth of a stage's voltage.
    laterals = np.full((_SPREAD.size - 1, len(stages) - 1), voltages.mean() / i_mp)
    chains = Chains(
        np.log(of_light * photocurrents / brightest.light),
        np.log(of_area[:, None, None] * diodes),
        np.log(idealities),
        np.log(of_area[:, None] * shunts),
        np.log((1 - _COMMON) * resistance * _SPREAD.size * _SPREAD),
        np.log(laterals),
        np.log([_COMMON * resistance]),
        np.maximum(gaps, 0.3)[:, None] / idealities,
        np.zeros(len(stages)),
        np.zeros(1),
        np.zeros(1),
        np.zeros(2),
    )
    return Fitted(chains, frame, stages)


def _zones(network: Network, stages: list[list[int]]) -> tuple[Floats, Floats]:
    """Return each chain's part of each stage's light, and its part of the area.

    A stack is divided by the local ratio of the photocurrents of its two weakest stages.
    """
    count = _SPREAD.size
    if len(stages) == 1 or network.topology.cell_count > 1:
        return np.full((count, len(stages)), 1 / count), np.full(count, 1 / count)
    sites = max(sheet.site_count for sheet in network.nodes.sheets.values())
    light, area = np.zeros((2, len(stages), sites))
    for group in network.junctions:
        stage = next(number for number, own in enumerate(stages) if group.position in own)
        at = network.nodes.sites(group.sheets[0], group.upper)
        light[stage] += np.bincount(at, group.photocurrent * group.area, sites)
        area[stage] += np.bincount(at, group.area, sites)
    order = np.argsort(light[1] / np.maximum(light[0] + light[1], 1e-300), kind="stable")
    passed = np.cumsum(light[0, order]) / light[0].sum()
    zone = np.minimum((count * passed).astype(np.intp), count - 1)
    shares = np.array([np.bincount(zone, own[order], count) / own.sum() for own in (*light, area[0])]).clip(0.02)
    return shares[:-1].T, shares[-1]


def _fall_to_gap(conditions: list[Condition], brightest: Condition) -> float:
    """Return how much higher [V] the open-circuit voltage would be at 0 K, on a straight line."""
    others = [each for each in conditions if each.light == brightest.light and each is not brightest]
    if not others:
        return 0.0
    rise = others[0].refinement.key_points.v_oc - brightest.refinement.key_points.v_oc
    return -rise / (others[0].temperature - brightest.temperature) * brightest.temperature


def _diodes_of(
    junctions: list[LumpedJunction], drawn: Floats, idealities: Floats
) -> tuple[float, Floats, Floats, float]:
    """Return a typical voltage of junctions in series, some diodes' n k T / q and currents there, and their shunt."""
    voltages, conductances = np.transpose([each.voltage_at(drawn) for each in junctions], (1, 0, 2))
    voltage, typical = voltages.sum(axis=0), float(voltages[:, -3].sum())
    steepest = float((drawn / conductances).sum(axis=0).min())
    scales = steepest * idealities
    columns = np.column_stack([*np.exp((voltage - typical) / scales[:, None]), voltage])
    *currents, shunt = nnls(columns / drawn[:, None], np.ones(drawn.size))[0]
    return typical, scales, np.maximum(currents, 1e-3 * max(currents)), max(shunt, 1e-5 * drawn[0] / typical)
