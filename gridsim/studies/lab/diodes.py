"""One or two diodes with a series and a shunt resistance, fitted to a curve with no starting values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import least_squares, nnls

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.errors import SolveError
from gridsim.studies.lab.curve import Curve
from gridsim.studies.lab.estimates import Spread, Yardstick, require_knee

# Of the largest voltage: the range of n kT/q that is searched.
_BEND_RANGE = (1 / 150, 2.0)
_LEAST_SHUNT_CURRENT = 1e-15
_STARTS = 4
_SEARCH_POINTS = 300


@dataclass(frozen=True)
class DiodeFit:
    values: dict[str, float]
    uncertainty: dict[str, float]
    fitted: Floats
    doubts: list[str]


class _Circuit:
    """In units of the curve's largest current and voltage.

    Its values are the photocurrent, Rs and 1/Rsh, and then for each diode the logarithms of n kT/q and of its
    current at `_anchor`. J0 itself would move by decades with n.
    """

    def __init__(self, curve: Curve) -> None:
        self.volts, self.amperes = float(curve.voltage[-1]), float(np.abs(curve.current).max())
        self.voltage, self.current = curve.voltage / self.volts, curve.current / self.amperes
        self._yardstick = Yardstick(curve)
        self.anchor = (curve.v_oc or self.volts) / self.volts if curve.kind == "light" else 0.8

    def diodes(self, values: Floats) -> tuple[DiodeLaw, ...]:
        bends, currents = np.exp(values[3::2]), values[4::2]
        return tuple(map(DiodeLaw, np.exp(np.maximum(currents - self.anchor / bends, -600)).tolist(), bends.tolist()))

    def respond(self, values: Floats) -> tuple[Floats, Floats]:
        """The currents, and their derivatives by the values."""
        photocurrent, resistance, shunt = values[:3].tolist()
        diodes = self.diodes(values)
        law = JunctionLaw((*diodes, ShuntLaw(shunt)), {"series": resistance})
        response = law.respond(self.voltage, photocurrent)
        current = -response.current
        inner = self.voltage + resistance * current
        gain = 1 / (1 + resistance * law.dark_response(inner).conductance)
        columns = [gain, -response.conductance * current, -gain * inner]
        for diode in diodes:
            drawn, slope, _ = diode.respond(inner)
            columns += [gain * (slope * inner - drawn * self.anchor / diode.modified_ideality), -gain * drawn]
        return current, np.transpose(columns)

    def residuals(self, values: Floats) -> Floats:
        return self._yardstick.errors(self.respond(values)[0] * self.amperes)

    def jacobian(self, values: Floats) -> Floats:
        current, derivatives = self.respond(values)
        return derivatives * self._weights(current)[:, None]

    def _weights(self, current: Floats) -> Floats:
        return self.amperes * self._yardstick.weights(current * self.amperes)

    def starts(self, bends: Sequence[float | None], is_lit: bool, has_series: bool) -> list[Floats]:
        """With Rs and n given, the equation is linear in the rest. The best of a grid of those."""
        some = np.unique(np.linspace(0, self.voltage.size - 1, _SEARCH_POINTS).astype(int))
        voltage, current, weights = self.voltage[some], self.current[some], self._weights(self.current)[some]
        upper = current < current[-1] + 0.3 * np.ptp(current)
        upper[-3:] = True
        steepest = np.ptp(voltage[upper]) / (np.ptp(current[upper]) or 1)
        resistances = steepest * np.linspace(0, 0.98, 15) if has_series else np.zeros(1)
        grid = np.geomspace(*_BEND_RANGE, 28 if list(bends).count(None) < 2 else 14)
        found = []
        for resistance, *tried in product(resistances, *(grid if bend is None else [bend] for bend in bends)):
            if bends[0] is None and tried != sorted(set(tried)):
                continue
            inner = voltage + resistance * current
            top = float(inner.max())
            drawn = [np.exp((inner - top) / bend) - np.exp(-top / bend) for bend in tried]
            matrix = np.transpose([np.full(inner.size, float(is_lit)), -inner, *np.negative(drawn)]) * weights[:, None]
            norms = np.linalg.norm(matrix, axis=0) + 1e-300
            amounts = nnls(matrix / norms, current * weights, maxiter=500)[0] / norms
            slope = sum(amount * d / bend for amount, d, bend in zip(amounts[2:], drawn, tried, strict=True))
            error = (matrix @ amounts - current * weights) / (1 + resistance * np.abs(slope))
            logarithms = np.log(np.maximum(amounts[2:], 1e-6)) + (self.anchor - top) / np.array(tried)
            per_diode = np.column_stack([np.log(tried), logarithms]).ravel()
            found.append((float(error @ error), np.r_[amounts[0], resistance, amounts[1], per_diode]))
        found.sort(key=lambda item: item[0])
        return [values for _, values in found[:_STARTS]]


def fit_diodes(curve: Curve, idealities: Sequence[float | None], thermal_voltage: float) -> DiodeFit:
    """An ideality of None is fitted. It minimises the true error of the current, from the implicit equation."""
    is_lit, has_series = curve.kind == "light", curve.kind != "suns-voc"
    is_free = np.array([is_lit, has_series, True, *(free for n in idealities for free in (n is None, True))])
    require_knee(curve, int(is_free.sum()))
    circuit = _Circuit(curve)
    bends = [n and n * thermal_voltage / circuit.volts for n in idealities]
    if any(bend and bend < _BEND_RANGE[0] / 2 for bend in bends):
        raise curve.error(f"reaches {circuit.volts:.3g} V, which no diode of so small an n does; give --n free")
    lower = np.array([0, 0, _LEAST_SHUNT_CURRENT, *[np.log(_BEND_RANGE[0]), -200] * len(bends)])[is_free]
    upper = np.array([np.inf, np.inf, np.inf, *[np.log(_BEND_RANGE[1]), 100] * len(bends)])[is_free]

    def descend(start: Floats) -> tuple[float, Floats]:
        def filled(free: Floats) -> Floats:
            values = start.copy()
            values[is_free] = free
            return values

        def residuals(free: Floats) -> Floats:
            return circuit.residuals(filled(free))

        def jacobian(free: Floats) -> Floats:
            return circuit.jacobian(filled(free))[:, is_free]

        outcome = least_squares(
            residuals,
            np.clip(start[is_free], lower, upper),
            jacobian,
            (lower, upper),
            x_scale="jac",
            ftol=1e-13,
            xtol=1e-13,
            gtol=None,
            max_nfev=600,
        )
        return float(outcome.cost), filled(outcome.x)

    outcomes = []
    for start in circuit.starts(bends, is_lit, has_series):
        try:
            with np.errstate(all="ignore"):
                outcomes.append(descend(start))
        except (SolveError, ValueError, np.linalg.LinAlgError):
            continue
    if not outcomes:
        raise SolveError(f"no diode could be fitted to {curve.name}")
    return _described(circuit, min(outcomes, key=lambda outcome: outcome[0])[1], is_free, thermal_voltage)


def _described(circuit: _Circuit, values: Floats, is_free: np.ndarray, thermal_voltage: float) -> DiodeFit:
    amperes, ohms = circuit.amperes, circuit.volts / circuit.amperes
    named = {"photocurrent": values[0] * amperes, "resistance_series": values[1] * ohms}
    named["resistance_shunt"] = ohms / values[2]
    # How each reported value changes with each of the circuit's.
    change = np.diag(np.r_[amperes, ohms, -ohms / values[2] ** 2, np.zeros(values.size - 3)])
    for index, diode in enumerate(circuit.diodes(values)):
        suffix, row, bend = f"_{index + 1}" * bool(index), 3 + 2 * index, float(diode.modified_ideality)
        n = named[f"n{suffix}"] = bend * circuit.volts / thermal_voltage
        saturation = named[f"saturation_current{suffix}"] = float(diode.saturation_current) * amperes
        change[row, row], change[row + 1, row : row + 2] = n, (saturation * circuit.anchor / bend, saturation)

    spread = Spread.of(circuit.jacobian(values)[:, is_free], circuit.residuals(values))
    change = change[np.ix_(is_free, is_free)]
    scale = np.abs(change).max(axis=1)
    reported = Spread((change / scale[:, None]) @ spread.covariance @ (change / scale[:, None]).T, spread.response)
    names = [name for name, free in zip(named, is_free, strict=True) if free]
    deviations = np.minimum(reported.deviations * scale, 1e300)
    relative = deviations / np.maximum(np.abs([named[name] for name in names]), 1e-300)
    # J0 is known far less well than the diode's current is, and that is no fault of the data.
    is_saturation = np.char.startswith(names, "saturation")
    relative = np.where(is_saturation, np.minimum(relative / 4, spread.deviations), relative)
    doubts = []
    for name, bound, words in (("resistance_shunt", 2, "no shunt"), ("resistance_series", 1, "no series resistance")):
        if name in names and values[bound] < (error := spread.deviations[names.index(name)]):
            most = values[bound] + 2 * error
            limit = f"above {ohms / most:.2g}" if bound == 2 else f"below {ohms * most:.2g}"
            doubts.append(f"the curve shows {words}: it only says that {name} is {limit} ohm")
            relative[names.index(name)] = 0
    doubts += reported.doubts(names, relative.tolist())
    return DiodeFit(
        {name: float(value) for name, value in named.items()},
        dict(zip(names, deviations.tolist(), strict=True)),
        circuit.respond(values)[0] * amperes,
        doubts,
    )
