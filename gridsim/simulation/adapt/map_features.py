"""The errors that maps leave within the elements of a solved mesh, and the features that would resolve them."""

from collections.abc import Sequence

import numpy as np

from gridsim.base.polygons import joined
from gridsim.cell.fields.raster import Raster
from gridsim.mesh.features import Features, Strength, find_features, worst_elements
from gridsim.mesh.samples import rasters_in
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.device.device import Device
from gridsim.simulation.estimate.unresolved import UnresolvedCurrent

# Features are sought where these errors exceed this fraction of a result's tolerance.
_SHARE_OF_TOLERANCE = 0.25
_NARROWEST_CLASS = 0.02


def features_for(meshed: Meshed, errors: Sequence[tuple[UnresolvedCurrent, float]]) -> Features:
    """Return the features that cause the errors at some operating points, each given with the current [A] it allows."""
    device, sampling = meshed.device, meshed.sampling
    if not isinstance(sampling, SharpSampling):
        return Features()
    excess, of_resistances = np.zeros((2, meshed.mesh.count))
    of_averaging, outlines, bands, narrowing = 0.0, joined(), joined(), 1.0
    for unresolved, allowed in errors:
        of_averaging = max(of_averaging, abs(float(unresolved.of_averaging.sum())) / allowed)
        if abs(unresolved.of_positions.sum()) + unresolved.bound.sum() > _SHARE_OF_TOLERANCE * allowed:
            excess += (np.abs(unresolved.of_positions) + unresolved.bound) / allowed
            of_resistances += unresolved.of_resistances / allowed
    if excess.any():
        if (marked := worst_elements(excess)) is not None:
            layout = device.layout
            outlines = find_features(sampling.samples, marked, _strengths(device), layout.cell, layout.details)
        elif of_resistances.sum() > 2 * _SHARE_OF_TOLERANCE:
            patches = (patch for patch in device.materials.patches.items if patch.sets_resistance)
            bands = joined(*(patch.value.bands() for patch in patches if isinstance(patch.value, Raster)))
    # A finer mesh hardly reduces the averaging error, which grows as the square of a class's width.
    if of_averaging > _SHARE_OF_TOLERANCE and sampling.class_width > _NARROWEST_CLASS:
        narrowing = min(max((_SHARE_OF_TOLERANCE / 8 / of_averaging) ** 0.5, 0.1), 0.5)
    return Features(outlines, bands, narrowing)


def _strengths(device: Device) -> dict[Raster, Strength]:
    strengths: dict[Raster, Strength] = {}
    for raster in rasters_in(device.light.parts):
        mean = float(raster.upright.values.mean()) or 1.0
        strengths[raster] = lambda values, mean=mean: np.log(values / mean + 0.3)  # type: ignore[misc]
    for patch in device.materials.patches.items:
        if isinstance(patch.value, Raster):
            strengths[patch.value] = patch.strength
    return strengths
