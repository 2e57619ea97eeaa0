"""The ideal cell of a design, from which the loss budget starts."""

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.cell.fields.illumination import Illumination, sample_cell
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Circuit, Interface, Region, Sheet
from gridsim.circuit.lumped import LumpedCell, ideal_cell
from gridsim.simulation.names import GROUND, sheet_above


def ideal_cell_of(materials: Materials, light: Illumination, outline: shapely.Polygon, totals: Floats) -> LumpedCell:
    """Return the circuit of the cell's junctions alone, in which each sheet is one node.

    Each part of the cell keeps its own temperature and irradiance. `totals` are the integrals of the light's channels
    at the reference temperature.
    """
    materials = materials.without_defects()
    follows_light = materials.depends_on_light
    areas, sample = sample_cell(outline, [light.shape] * follows_light + materials.temperature_profiles)
    materials = materials.over(sample)
    suns = sample(light.shape) / materials.design.light.one_sun if follows_light else 0.0
    names = [*map(sheet_above, range(materials.subcell_count)), GROUND]
    region, junctions = Region(np.zeros(areas.size, dtype=np.intp), areas), []
    for subcell in range(materials.subcell_count):
        density = 0.0
        for face, channel in enumerate(light.channels_of(subcell)):
            factor = materials.photocurrent_factor(subcell, bool(face), suns)
            if np.ndim(factor):
                factor = np.average(factor, weights=areas * sample(light.channel(channel)) + 1e-300)
            density += float(factor * totals[channel] / areas.sum())
        law, emission = materials.law(subcell, suns), materials.emission_law(subcell)
        junctions.append(Interface(names[subcell], names[subcell + 1], region, law, density, emission=emission))
    return ideal_cell(Circuit(tuple(map(Sheet, names)), tuple(junctions), (), names[0], GROUND))
