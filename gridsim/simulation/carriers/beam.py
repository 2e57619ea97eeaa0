"""What a back-contact cell collects of a narrow beam at each place, and the electrical shading that follows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junctions.calibration import Calibration
from gridsim.simulation.carriers.back_contact import BackContactPlace
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.lattice import of_skins
from gridsim.simulation.carriers.painter import Painting
from gridsim.simulation.carriers.place import Calibrated
from gridsim.simulation.carriers.transport import Transport
from gridsim.simulation.names import SHADING_CAUSES

_LEVEL_OF_SECTION, _LEVEL_OF_BLOCK = 3, 1
# A wider block, such as a pad's, has one step in depth.
_MOST_BORDERS = 6


def electrical_shading(calibrated: Calibrated) -> dict[str, float]:
    """Return the part of the generated current that each cause keeps from the emitter, at short circuit.

    That of the fingers is how far the regular stripes' mean collection lies below that of their best place.
    """
    block = calibrated.parts[0].problem.block
    transport, generated = _transport(block), sum(block.photocurrents)
    state, shading = transport.under_own_light(0.0), dict.fromkeys(SHADING_CAUSES, 0.0)
    for face, photocurrent in enumerate(block.photocurrents):
        collection = transport.collection(state, face).ravel()
        lit = transport.lattice.at_nodes(of_skins(block.faces[face], lambda skin: skin.lit))
        missed = lit @ (collection.max() - collection) / transport.lattice.areas.sum()
        shading["finger"] += float(missed) * photocurrent / generated
    for feature, unseen in zip(calibrated.features, calibrated.unseen, strict=True):
        shading[feature.cause] -= float(unseen.currents[0]) / generated
    return shading


def _transport(block: Block) -> Transport:
    is_section = len(block.plan.y) == 2
    return Transport(block, _LEVEL_OF_SECTION if is_section else _LEVEL_OF_BLOCK, sum(block.photocurrents))


def _changed_alike(collection: Floats, changed: Floats, plain: Floats) -> Floats:
    """A feature takes a part of what is collected, or saves a part of what is lost, so two cannot save it twice."""
    lower = collection * changed / plain.clip(1e-9)
    higher = 1 - (1 - collection) * (1 - changed) / (1 - plain).clip(1e-9)
    return np.asarray(np.where(changed <= plain, lower, higher))


@dataclass(frozen=True)
class BeamPattern:
    """The collection of a beam on the front, with the voltage [V] between the fingers."""

    calibrated: Calibrated
    voltage: float

    @property
    def place(self) -> BackContactPlace:
        assert isinstance(self.calibrated.place, BackContactPlace)
        return self.calibrated.place

    def at(self, x: Floats, y: Floats) -> Floats:
        """Return it at the crossings of some lines [m], indexed [y, x], over the mean that the network has."""
        stripes, numbers = self.place.geometry.stripes, self.calibrated.numbers
        regular = self._of_block(stripes)
        mean = regular(stripes.origin[0] + stripes.plan.x[-1] * (np.arange(200) + 0.5) / 200, np.zeros(1)).mean()
        plain, with_features = (
            Calibration.of_numbers(each) for each in (numbers, numbers + self.calibrated.of_features)
        )
        plain_share = plain.collection[0] / with_features.collection[0]
        pattern = regular(x, 0 * y)
        for each in self.place.geometry.interruptions:
            _, with_it, without = each.comparison
            changed, unchanged = self._of_block(with_it), self._of_block(without)
            for start_x, start_y in each.places.tolist():
                columns = ~((x - start_x < each.reach[0]) | (x - start_x >= each.reach[1]))
                rows = ~(np.abs(y - start_y) > with_it.plan.y[-1])
                heights, within = np.nan_to_num(np.abs(y[rows] - start_y)), np.ix_(rows, columns)
                own, usual = (at(x[columns], heights, start_x) for at in (changed, unchanged))
                pattern[within] = _changed_alike(pattern[within], own, usual)
        return np.asarray(pattern * (plain_share / mean))

    def _of_block(self, painting: Painting) -> Callable[..., Floats]:
        is_solid = len(painting.plan.y) > 2
        block = self.place.problem_of(painting, merges_stripes=is_solid).block
        if is_solid and len(block.plan.x) > _MOST_BORDERS:
            block = replace(block, depth_steps=1)
        transport = _transport(block)
        collection = transport.collection(transport.under_own_light(self.voltage), 0)
        lattice, stripes = transport.lattice, self.place.geometry.stripes

        def at(x: Floats, heights: Floats, start: float = np.nan) -> Floats:
            half_pitch, across = stripes.plan.x[-1], np.abs(x - start)
            if painting.plan.x == stripes.plan.x:
                across = np.abs((x - stripes.origin[0] + half_pitch) % (2 * half_pitch) - half_pitch)
            along_x = lattice.x.interpolation(across) @ collection
            return np.asarray(lattice.y.interpolation(heights) @ along_x.T)

        return at
