"""The result of a receiver, from those of its cells and their operating points."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridsim.base.limits import Options
from gridsim.simulation import names
from gridsim.simulation.receiver.cell_curve import SolvedCell
from gridsim.simulation.receiver.costs import receiver_costs
from gridsim.simulation.receiver.messages import by_cell, named
from gridsim.simulation.receiver.solved import SolvedReceiver
from gridsim.simulation.receiver.wiring import BYPASS, CELL, LINK, Wiring
from gridsim.simulation.results.budget import at_most
from gridsim.simulation.results.figures import PER_WATT, with_derived
from gridsim.simulation.results.result import Result

_SUMMED = ("metal_volume", "rear_metal_volume", *PER_WATT)
_BY_AREA = ("suns", "coverage", "rear_coverage", "bifaciality")
_LARGEST = ("unknowns", "largest_void", "tunnel_load")


def receiver_result(
    wiring: Wiring,
    solved: Mapping[int, SolvedCell],
    errors: Mapping[str, float],
    failures: Sequence[str],
    options: Options,
    started: float,
) -> Result:
    placement, curve = wiring.placement, wiring.curve
    cells = [solved[twin.number].result for twin in wiring.twins]
    v_mp, i_mp = curve.maximum_power_point if wiring.delivers_power else (0.0, 0.0)
    i_sc, v_oc, p_mp = (curve.i_sc, curve.v_oc, v_mp * i_mp) if wiring.delivers_power else (0.0, 0.0, 0.0)
    points = wiring.points(v_mp)
    delivered = {kind: sum(each.voltage * each.current for each in own) for kind, own in points.items()}
    of_wiring = {names.LINKS: -delivered[LINK], names.BYPASS: -delivered[BYPASS]}
    mismatch = sum(cell.p_mp for cell in cells) - sum(of_wiring.values()) - p_mp
    losses = _summed([cell.losses for cell in cells]) | of_wiring | {names.CELL_MISMATCH: mismatch}
    areas = np.array([cell.area for cell in cells])
    area, power_on_cells = float(areas.sum()), sum(cell.power_on_cell for cell in cells)
    heat = of_wiring[names.LINKS] + sum(
        c.resistance_series * at.current**2 for c, at in zip(cells, points[CELL], strict=True)
    )
    given = {"i_sc": i_sc, "v_oc": v_oc, "v_mp": v_mp, "p_mp": p_mp, "area": area, "power_on_cell": power_on_cells}
    given |= _of_all_cells(cells)
    if (prices := placement.design.prices) and "cost" in given:
        given["cost"] += prices.receiver + prices.bypass_diode * len(points[BYPASS])
    figures = with_derived(placement.design, given, heat)
    costs = receiver_costs(wiring, {number: cell.relieved for number, cell in solved.items()})
    voltage = np.linspace(*wiring.ends, placement.design.curve.points)
    state = SolvedReceiver(wiring, {number: cell.state for number, cell in solved.items()}, options)
    return Result(
        **figures,
        **_fill_factors(cells, figures["ff"], costs[names.LINKS] / (p_mp or np.inf)),
        method="two-scales" if any(cell.method == "two-scales" for cell in cells) else "mesh",
        p_mp_error=errors["p_mp"],
        curve_error=errors["the curve"],
        converged=not failures and all(cell.converged for cell in cells),
        p_ideal=sum(cell.p_ideal for cell in cells),
        losses=losses,
        rear_losses=_summed([cell.rear_losses or {} for cell in cells]) or None,
        resistance_costs=costs,
        spill=placement.light.spill,
        peak_to_mean=max(c.peak_to_mean * c.power_on_cell / c.area for c in cells) * area / (power_on_cells or np.inf)
        or 1.0,
        photocurrents=tuple(_summed([dict(enumerate(cell.photocurrents)) for cell in cells]).values()),
        cell_positions=tuple((x, y) for x, y in placement.positions.tolist()),
        cell_suns=tuple(cell.suns for cell in cells),
        cell_p_mp=tuple(cell.p_mp for cell in cells),
        cell_voltages=tuple(point.voltage for point in points[CELL]),
        cell_currents=tuple(point.current for point in points[CELL]),
        bypass_currents=tuple(point.current for point in points[BYPASS]) or None,
        **_temperatures(state, cells, v_mp),
        warnings=(
            *placement.light_warnings,
            *by_cell([c.warnings for c in cells]),
            *_blocked(wiring, cells),
            *failures,
        ),
        notes=(*placement.light.notes, *by_cell([cell.notes for cell in cells])),
        voltage=voltage,
        current=np.where(voltage == v_oc, 0, curve.current_at(voltage)),
        seconds=time.perf_counter() - started,
        _solved=state,
    )


def _summed(parts: Sequence[Mapping[Any, float]], weights: Sequence[float] | None = None) -> dict[Any, float]:
    pairs = list(zip(parts, weights or [1.0] * len(parts), strict=True))
    keys = dict.fromkeys(name for part in parts for name in part)
    return {name: sum(weight * part.get(name, 0.0) for part, weight in pairs) for name in keys}


def _fill_factors(cells: Sequence[Result], ff: float, share_of_links: float) -> dict[str, Any]:
    """Return the cells' figures, weighted by their power, and the further steps down to the receiver's `ff`."""
    total = sum(cell.p_mp for cell in cells) if ff else np.inf
    weights = [cell.p_mp / total for cell in cells]
    means = _summed([{"pseudo_ff": cell.pseudo_ff, "ff_ideal": cell.ff_ideal} for cell in cells], weights)
    steps = _summed([cell.ff_losses for cell in cells], weights)
    steps |= at_most(means["ff_ideal"] - sum(steps.values()) - ff, {names.LINKS: ff * share_of_links})
    return means | {"ff_losses": steps | {names.CELL_MISMATCH: means["ff_ideal"] - ff - sum(steps.values())}}


def _of_all_cells(cells: Sequence[Result]) -> dict[str, Any]:
    def given(key: str) -> list[tuple[float, float]]:
        return [(value, cell.area) for cell in cells if (value := getattr(cell, key)) is not None]

    area = sum(cell.area for cell in cells)
    figures = {key: sum(value for value, _ in own) for key in _SUMMED if (own := given(key))}
    for key in (*_BY_AREA, "void_fraction"):
        figures |= {key: sum(value * weight for value, weight in own) / area} if (own := given(key)) else {}
    figures |= {key: max(own)[0] for key in _LARGEST if (own := given(key))}
    is_shared = all(cell.derived_values == cells[0].derived_values for cell in cells)
    return {**figures, "derived_values": cells[0].derived_values if is_shared else None}


def _temperatures(state: SolvedReceiver, cells: Sequence[Result], voltage: float) -> dict[str, Any]:
    """Return the temperatures with each cell at its operating point, where it may be hotter than at its own best."""
    if all(cell.t_max is None for cell in cells):
        return {}
    surfaces, fixed = state.surfaces(voltage), [cell.design.cell.temperature for cell in state.wiring.placement.cells]
    owners = [surfaces.get(number, cell) for number, cell in enumerate(cells)]
    low, mean, high = (
        [getattr(each, key) or own for each, own in zip(owners, fixed, strict=True)]
        for key in ("t_min", "t_mean", "t_max")
    )
    figures = {"t_min": min(low), "t_mean": float(np.average(mean, weights=[cell.area for cell in cells]))}
    heats, errors = [each.heat for each in owners if each.heat is not None], [cell.t_error or 0.0 for cell in cells]
    of_mounts = {"heat": sum(heats), "t_error": max(errors)} if heats else {}
    return {**figures, "t_max": max(high), "cell_t_max": tuple(high), **of_mounts}


def _blocked(wiring: Wiring, cells: Sequence[Result]) -> Iterator[str]:
    dark = [number for number, cell in enumerate(cells) if not cell.p_mp]
    if not wiring.delivers_power and 0 < len(dark) < len(cells):
        yield f"the dark {named(dark)} blocks the receiver; a shunt, a breakdown or a bypass diode would pass current"
