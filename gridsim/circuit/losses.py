"""Where the power went: from the ideal cell down to the maximum power point."""

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.flows import joule_heat, junction_flow
from gridsim.circuit.network import Network
from gridsim.circuit.solver.lumped import LumpedCell

RESISTIVE_CAUSES = (
    "emitter",
    "contact",
    "fingers",
    "busbars",
    "ribbons",
    "lateral",
    "tunnel",
    "base",
    "rear",
    "external",
)
CAUSES = ("shading", "metal_recombination", "defects", *RESISTIVE_CAUSES, "mismatch")


def loss_budget(network: Network, potentials: Floats, bare: LumpedCell) -> dict[str, float]:
    """Watts by cause. No term is a remainder: that they add up is the network's own power balance.

    `bare` is the cell with no metal, no resistance and no defects.
    """
    losses = dict.fromkeys(CAUSES, 0.0)
    sound = [group.sound for group in network.junctions]
    shaded = LumpedCell.of_branches(sound)
    if not shaded.delivers_power:
        return {**losses, "shading": bare.p_mp}
    # The shadow takes its part of the current that limits the stack.
    limiting = np.min if min(bare.photocurrents) else np.sum
    unshaded_power = bare.p_mp * float(limiting(shaded.photocurrents) / limiting(bare.photocurrents))
    losses["shading"] = bare.p_mp - unshaded_power
    losses["mismatch"] = unshaded_power

    # Under a spot the metal shades a smaller part of the light than of the area. The ideal cell lost power
    # in that dark area too, and so much of the loss there is not the metal's doing.
    dark_area = sum(float(g.area.sum()) for g in sound if g.level == 0 and not g.photocurrent.any())
    shaded_light = losses["shading"] / bare.p_mp * bare.junctions[0].area
    dark_anyway = max(1 - shaded_light / dark_area, 0) if dark_area else 0

    for resistors in network.resistors:
        losses[resistors.cause] += float(joule_heat(resistors, potentials).sum())
    for junctions in network.junctions:
        flow = junction_flow(junctions, potentials)
        for cause, resistance in junctions.law.series.items():
            losses[cause] += float(flow.heat(resistance).sum())
        # What each area would generate at its voltage without its defects, and with the bare cell's junction too.
        flawless, sound_density = junctions.sound, flow.current_density
        if flawless is not junctions:
            sound_density = flawless.photocurrent - flawless.law.dark_response(flow.inner_voltage).current
        bare_density = flawless.photocurrent - flawless.bare_law.dark_response(flow.inner_voltage).current
        if not flawless.photocurrent.any():
            bare_density *= dark_anyway
        weights = flow.inner_voltage * junctions.area
        losses["defects"] += float((sound_density - flow.current_density) @ weights)
        losses["metal_recombination"] += float((bare_density - sound_density) @ weights)
        losses["mismatch"] -= float(bare_density @ weights)
    for shunt in network.shunts:
        flow = junction_flow(shunt, potentials)
        losses["defects"] -= float(flow.current @ flow.inner_voltage)
    return losses
