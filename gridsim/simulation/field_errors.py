"""The errors that maps and sharp light leave in a solved mesh, and the features that would resolve them."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.trace import Trace
from gridsim.mesh.features import Features, Strength, every_pixel, find_features, worst_elements
from gridsim.mesh.samples import sharp_fields
from gridsim.simulation.analysis.unresolved import UnresolvedEstimator
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.device import Device
from gridsim.simulation.meshed import Meshed

# Features are sought where these errors exceed this fraction of a result's tolerance.
_SHARE_OF_TOLERANCE = 0.25
_NARROWEST_CLASS = 0.02


@dataclass(frozen=True)
class FieldError:
    """An error relative to the result that it affects."""

    signed: float = 0.0
    """This part is extrapolated from two meshes, as the result is."""
    bound: float = 0.0


@dataclass(frozen=True)
class FieldErrors:
    by_result: dict[str, FieldError]
    """The errors of `p_mp`, `v_oc` and `curve`, where they were estimated."""
    features: Features


def estimate_field_errors(
    meshed: Meshed, trace: Trace, temperature_field: Profile | None, allowed: dict[str, float], levels_past_first: int
) -> FieldErrors:
    """Estimate the errors within the elements. `allowed` is the relative error that each result may have.

    `levels_past_first` is zero on the finest of the meshes that every solve needs, and features are sought there. On a
    coarser one only the signed errors are wanted, for their extrapolation.
    """
    seeks_features, with_bounds = levels_past_first == 0, levels_past_first >= 0
    device, sampling = meshed.device, meshed.sampling
    if not isinstance(sampling, SharpSampling):
        return FieldErrors({}, Features())
    estimator, by_result = UnresolvedEstimator(meshed, trace.network, temperature_field), dict[str, FieldError]()
    excess, of_resistances = np.zeros((2, meshed.mesh.copies.size))
    of_averaging = 0.0
    for result, voltage in _operating_points(device, trace):
        point = trace.solver.solve(voltage, thorough=True)
        unresolved = estimator.at(Adjoint.at(trace.solver, voltage, is_rough=True), with_bounds)
        scale = abs(point.slope * voltage) if result == "v_oc" else abs(point.current)
        scale = max(scale, trace.curve.i_sc * (result == "curve"), device.ideal_cell.least_current, 1e-300)
        error = FieldError(float(unresolved.signed.sum()) / scale, float(unresolved.bound.sum()) / scale)
        by_result[result] = max(error, by_result.get(result, error), key=lambda e: abs(e.signed) + e.bound)
        unit = scale * allowed[result]
        of_averaging = max(of_averaging, abs(float(unresolved.of_averaging.sum())) / unit)
        if abs(unresolved.of_positions.sum()) + unresolved.bound.sum() > _SHARE_OF_TOLERANCE * unit:
            excess += (np.abs(unresolved.of_positions) + unresolved.bound) / unit
            of_resistances += unresolved.of_resistances / unit
    features = Features()
    if seeks_features and excess.any():
        if (marked := worst_elements(excess)) is not None:
            features = find_features(
                sampling.samples, marked, _strengths(device), device.layout.cell, device.layout.details
            )
        elif of_resistances.sum() > 2 * _SHARE_OF_TOLERANCE:
            features = every_pixel(sampling.samples)
    # A finer mesh does not reduce the averaging error, which grows as the square of a class's width.
    if seeks_features and of_averaging > _SHARE_OF_TOLERANCE / 2 and sampling.class_width > _NARROWEST_CLASS:
        features = replace(
            features, class_narrowing=min(max((_SHARE_OF_TOLERANCE / 8 / of_averaging) ** 0.5, 0.1), 0.5)
        )
    return FieldErrors(by_result, features)


def _operating_points(device: Device, trace: Trace) -> list[tuple[str, float]]:
    """Return the results to check, each with its voltage.

    A region of high dark current matters most at open circuit, and a region of early breakdown at an end of the curve.
    """
    curve = trace.curve
    points = [("curve", end) for end in trace.span if end < 0 or end > curve.v_oc]
    if curve.p_mp > 0:
        points += [("v_oc", curve.v_oc)] * bool(device.materials.patches.items) + [("p_mp", curve.near_mp)]
    return points


def _strengths(device: Device) -> dict[Raster, Strength]:
    strengths: dict[Raster, Strength] = {}
    for raster in sharp_fields(device.light.parts):
        if isinstance(raster, Raster):
            mean = float(raster.upright.values.mean()) or 1.0
            strengths[raster] = lambda values, mean=mean: np.log(values / mean + 0.3)  # type: ignore[misc]
    for patch in device.materials.patches.items:
        if isinstance(patch.value, Raster):
            strengths[patch.value] = patch.strength
    return strengths
