"""The public function `compact_model`, and its result."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridsim._version import versions
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, Options, require_tolerance
from gridsim.base.progress import quiet
from gridsim.base.scalars import SUNS_VALUE, TEMPERATURE_VALUE, Scalar, read_option
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.spice.netlist import comment, title_line
from gridsim.design.capacitance import Modulation
from gridsim.design.design import Design, require_design, source_of
from gridsim.design.files import files_read
from gridsim.errors import DesignError, format_key, issue_warnings
from gridsim.io.output import require_writable_file, staged_file
from gridsim.simulation.networks import Device, bandwidth_of, family_for, refine
from gridsim.studies.compact.chains import Evaluation, Points
from gridsim.studies.compact.conditions import Condition, solve_conditions
from gridsim.studies.compact.fitting import Fitted, fit_chains
from gridsim.studies.compact.subcircuit import Store, Subcircuit
from gridsim.studies.lab.bench import Bench, at_temperature

_USUAL_LIGHTS = (0.01, 2.0)
_COLDER, _WARMER = 25.0, 50.0  # K
_POOR_FIT, _POOR_BANDWIDTH = 0.01, 0.1
_AROUND = np.linspace(0.9, 1.1, 41)


@dataclass(frozen=True, eq=False, kw_only=True)
class CompactModel:
    """The result of `compact_model`, in SI units. Each error is the largest at the conditions that were solved.

    Attributes:
        netlist: The text of the subcircuit `cell`, with the pins `front`, `rear` and `light`.
        lights: The least and the most light for which it holds, as multiples of the design's own.
        temperatures: The lowest and the highest temperature [K] for which it holds.
        elements: The number of its elements.
        p_mp_error: The relative error of its maximum power, with that of the distributed cell's own.
        i_sc_error: The relative difference of its short-circuit current from the distributed cell's.
        v_oc_error: That of its open-circuit voltage.
        bandwidth_error: That of its bandwidth at the design's own light and temperature, in its `modulation` and at
            maximum power, if the cell has capacitance.
        converged: Whether every solve of the distributed cell met its tolerance.
        warnings: The messages that were issued as a `GridsimWarning`.

    Example:
        >>> model = gridsim.compact_model(gridsim.load("cell.yaml"))
        >>> model.p_mp_error < 0.003, ".subckt cell front rear light" in model.netlist
        (True, True)
    """

    netlist: str = field(repr=False)
    lights: tuple[float, float]
    temperatures: tuple[float, float]
    elements: int
    p_mp_error: float
    i_sc_error: float
    v_oc_error: float
    bandwidth_error: float | None
    converged: bool
    warnings: tuple[str, ...]
    _design: Design = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim spice --compact --json` prints."""
        values = {name: value for name, value in vars(self).items() if name not in ("netlist", "_design")}
        return versions() | {name: list(each) if isinstance(each, tuple) else each for name, each in values.items()}

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the subcircuit to a file, such as cell.lib."""
        require_writable_file(Path(file), files_read(self._design))
        with staged_file(Path(file)) as scratch:
            scratch.write_text(self.netlist, encoding="ascii")


def compact_model(
    design: Design,
    *,
    lights: Sequence[float] | None = None,
    temperatures: Sequence[str] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
) -> CompactModel:
    """Fit a SPICE subcircuit of a few dozen elements to the distributed cell, from short to open circuit.

    Args:
        design: The design of a cell or a module.
        lights: The least and the most light, as multiples of the design's own. The default is 0.01 and 2.
        temperatures: The lowest and the highest temperature of the cell, such as "0 degC" and "80 degC". The default
            is from 25 K below the design's to 50 K above it.
        tolerance: The relative tolerance of each solve, as in `simulate`.
        method: The method of each solve, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in the layout.
        progress: A function that is called with each progress message.

    Returns:
        The subcircuit and its errors. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: The design or a range is invalid, the design is a receiver, or it gives no power.
        SolveError: The equations cannot be solved, or a tunnel junction passes its peak within the range.
        TypeError: `design` is not a `Design`.

    Example:
        >>> model = gridsim.compact_model(gridsim.load("cell.yaml"), lights=(0.1, 1))
        >>> model.save("cell.lib")
    """
    require_design(design, "compact_model")
    require_tolerance(tolerance)
    options, progress = Options(tolerance, max_unknowns, max_shapes, method), progress or quiet
    bench = Bench(options, progress)
    device = bench.device(design)
    if not device.delivers_power:
        raise source_of(design).locate(DesignError("a compact model needs a cell that gives power", ("light",)))
    light_range = _USUAL_LIGHTS if lights is None else _range(lights, SUNS_VALUE, "--light-range")
    if light_range[0] == light_range[1]:
        raise DesignError("the second value must be above the first", ("--light-range",))
    kelvins, warnings = _temperatures(device, temperatures, bench)
    with one_blas_thread():
        conditions = list(solve_conditions(design, light_range, kelvins, options, progress))
        follows_light = device.materials.depends_on_light or device.carriers is not None
        fitted = fit_chains([each for each in conditions if each.is_fitted], follows_light)
        circuit = Subcircuit(fitted, _stores(device, fitted), is_pinned=kelvins[0] == kelvins[1])
        p_mp, i_sc, v_oc = np.max([_errors(fitted, each) for each in conditions], axis=0).tolist()
        bandwidth = _bandwidth_check(circuit, device, conditions[0], options) if design.has_capacitance else None

    warnings += dict.fromkeys(text for each in conditions for text in each.refinement.warnings)
    if p_mp > _POOR_FIT:
        warnings.append(f"the compact model misses the power by up to {100 * p_mp:.2g} %; try a narrower range")
    warnings += bandwidth.warnings if bandwidth else ()
    if design.mount:
        warnings.append("the compact model does not heat itself on the `mount`; give it the cell's own temperature")
    issue_warnings(warnings)
    body = list(circuit.lines())
    model = CompactModel(
        netlist="",
        lights=light_range,
        temperatures=kelvins,
        elements=sum(line[0] not in "*." for line in body),
        p_mp_error=p_mp,
        i_sc_error=i_sc,
        v_oc_error=v_oc,
        bandwidth_error=bandwidth.misfit + bandwidth.of_cell if bandwidth else None,
        converged=not any(each.refinement.failure() for each in conditions),
        warnings=tuple(warnings),
        _design=design,
    )
    return replace(model, netlist="\n".join([*_header(model, device, conditions), *body, ""]))


def _range(values: Sequence[object], scalar: Scalar, option: str) -> tuple[float, float]:
    if isinstance(values, str) or np.size(values) != 2:  # type: ignore[arg-type]
        raise DesignError("takes two values, the lowest and the highest", (option,))
    low, high = (read_option(value, scalar, option) or 0.0 for value in values)
    if high < low:
        raise DesignError("the second value must be above the first", (option,))
    return low, high


def _temperatures(device: Device, wanted: Sequence[str] | None, bench: Bench) -> tuple[tuple[float, float], list[str]]:
    """Return the range [K]. A design that holds at only one temperature keeps that, unless a range is asked for."""
    design, own = device.design, float(device.materials.temperature)
    kelvins = (
        (own - _COLDER, own + _WARMER) if wanted is None else _range(wanted, TEMPERATURE_VALUE, "--temperature-range")
    )
    try:
        if design.cell.temperature_map:
            raise DesignError("fixes the temperature", ("cell", "temperature_map"))
        for kelvin in kelvins:
            bench.device(design.replace(at_temperature(design, kelvin)), device)
    except DesignError as error:
        if wanted is not None:
            raise source_of(design).locate(error) from None
        return (own, own), [f"the model stays at {own:.5g} K, because of {format_key(error.key)}: {error.reason}"]
    return kelvins, []


def _stores(device: Device, fitted: Fitted) -> list[Store]:
    materials, scribes = device.materials, device.layout.scribes
    area = (device.area - (scribes.dead_area if scribes else 0.0)) / device.design.cell_count
    return [Store(materials.law(stage[0] % materials.subcell_count, device.suns), area) for stage in fitted.stages]


def _errors(fitted: Fitted, condition: Condition) -> tuple[float, float, float]:
    """Return the relative errors of the maximum power, Isc and Voc."""
    curve = condition.refinement.key_points
    voltage = np.r_[curve.v_mp * _AROUND, 0, curve.v_oc * np.array([0.999, 1.001])]
    light, temperature = (np.full(voltage.size, each) for each in (condition.light, condition.temperature))
    current = Evaluation(fitted.chains, fitted.frame, Points(light, temperature, voltage)).current
    v_oc = voltage[-1] - current[-1] * np.diff(voltage[-2:])[0] / np.diff(current[-2:])[0]
    of_power = abs((voltage * current).max() / curve.p_mp - 1) + condition.refinement.errors["p_mp"]
    return of_power, abs(current[-3] / curve.i_sc - 1), abs(v_oc / curve.v_oc - 1)


class _BandwidthCheck(NamedTuple):
    misfit: float
    of_cell: float
    """The error of the distributed cell's own bandwidth."""

    @property
    def warnings(self) -> Iterator[str]:
        if self.misfit > _POOR_BANDWIDTH:
            yield f"the compact model misses the bandwidth by {100 * self.misfit:.2g} %; the whole netlist does not"
        if self.of_cell > _POOR_BANDWIDTH:
            yield f"the distributed cell's own bandwidth has an estimated error of {100 * self.of_cell:.2g} %"


def _bandwidth_check(circuit: Subcircuit, device: Device, brightest: Condition, options: Options) -> _BandwidthCheck:
    """Return the worse of the checks in the design's own circuit and at maximum power."""
    refinement = refine(family_for(device, options, brightest.refinement.family), options.tolerance)
    checks = []
    for keys in dict.fromkeys([device.design.modulation or Modulation(), Modulation()]):
        found, cell = bandwidth_of(refinement, keys)
        point = Points(*np.array([[1.0], [float(device.materials.temperature)], [cell.voltage]]))
        own = circuit.bandwidth(Evaluation(circuit.fitted.chains, circuit.fitted.frame, point), cell.load)
        checks.append(_BandwidthCheck(float(abs(own / found.values[0].real - 1)), float(found.errors[0])))
    return max(checks, key=sum)


def _own_light(device: Device) -> str:
    light = device.design.light
    amount = f"a beam of {1e3 * light.power:.5g} mW" if light.power else f"{device.suns:.4g} suns on the cell"
    return amount + (f" at {1e9 * light.wavelength:.5g} nm" if light.wavelength else "")


def _header(model: CompactModel, device: Device, conditions: list[Condition]) -> Iterator[str]:
    design, (low, high) = model._design, (kelvin - 273.15 for kelvin in model.temperatures)
    yield title_line(f"compact model of {design.name or design.kind}")
    yield "* Use: Xcell front rear light cell. The cell generates with front positive against rear."
    yield "* The voltage of the pin light against ground is the light, as a multiple of the design's own."
    yield f"* 1 V is {_own_light(device)}."
    yield f"* Range: light {model.lights[0]:g} to {model.lights[1]:g}, from short circuit to open circuit."
    if low == high:
        yield f"* The cell stays at {low:.5g} degC."
    else:
        yield f"* The cell has the simulation's temperature, from {low:.5g} to {high:.5g} degC."
        yield "* Its resistors need the simulator's default option tnom of 27 degC."
    unseen = sum(not each.is_fitted for each in conditions)
    yield f"* Largest error against the distributed cell at {len(conditions)} conditions, {unseen} of them not fitted:"
    errors = {"maximum power": model.p_mp_error, "Isc": model.i_sc_error, "Voc": model.v_oc_error}
    yield "*   " + ", ".join(f"{name} {100 * error:.2g} %" for name, error in errors.items())
    if model.bandwidth_error is not None:
        error = f"{100 * model.bandwidth_error:.2g} %"
        yield f"* Error of the bandwidth at the design's light and temperature, in its load or a matched one: {error}"
    yield "* It has no reverse breakdown and no self-heating."
    yield from (comment(f"Warning: {text}") for text in model.warnings)
