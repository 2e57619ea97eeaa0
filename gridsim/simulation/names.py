"""The names that a design's circuit gives its sheets and its losses. They mean nothing to the circuit package."""

from gridsim.circuit.losses import MISMATCH, SHADING
from gridsim.design.laws import LAWS

EMITTER = "emitter"
METAL = "metal"
BASE = "base"
REAR = "rear metal"
SOLDER = "rear solder"
"""The solder on the rear's pads, if ribbons carry its current to ground."""
FRONT_SOLDER = "front solder"
"""The side of the front's joints on which its ribbons run."""
PADS = "pads"
"""The node at which all pads are joined, before the external resistance."""
TERMINAL = "terminal"
GROUND = "ground"
NODES = (PADS, TERMINAL, GROUND)
"""These sheets have one site each. Every other sheet has a site for each node of the mesh."""

RESISTIVE_LOSSES = (
    "emitter",
    "contact",
    "fingers",
    "busbars",
    "ribbons",
    "joints",
    "vias",
    "lateral",
    "tunnel",
    "series",
    "base",
    "rear",
    "p2",
    "external",
)
COLLECTION = "collection"
"""The loss of the carriers that recombine on their way through a silicon wafer."""
SHADING_CAUSES = ("finger", "busbar", "pad", "edge")
"""What keeps carriers from the emitter of a back-contact cell."""
LOSSES = (
    SHADING,
    "dead_area",
    "metal_recombination",
    COLLECTION,
    "defects",
    "edge",
    "scribe_leaks",
    *(keys.law_type.loss for keys in LAWS.values() if keys.law_type.loss),
    *RESISTIVE_LOSSES,
    MISMATCH,
)
"""Every result lists these, in this order, even where they are zero. It also lists any other loss that it finds."""
INTERACTION = "interaction"
"""The gain without any resistance, less the sum of the gains without each."""
LOCAL_CAUSES = ("edge", "defects", "scribe_leaks")
JUNCTION_STEPS = ("second_diode", "shunt", *LOCAL_CAUSES, "non_uniformity")
"""The steps from the ideal diode's fill factor down to the pseudo-FF."""
CONTACTS = {"contact": "metal", "rear_contact": "rear"}
"""The losses in the contacts of grids, each with the section of the design that gives its resistivity."""
LINKS, BYPASS, CELL_MISMATCH = "links", "bypass", "cell_mismatch"
"""The further losses of a receiver."""
REAR_PARTS = {
    "rear_shading": SHADING,
    "rear_recombination": "metal_recombination",
    "rear_sheet": "base",
    "rear_contact": "rear",
    "rear_fingers": "rear",
    "rear_busbars": "rear",
    "rear_metal": "rear",
    "rear_solder": "rear",
    "rear_joints": "joints",
    "rear_ribbons": "ribbons",
}
"""The names that the circuit gives the losses of the rear, each with the loss of a result that holds it."""
POLARITY_LOSSES = {
    "p": ("emitter", "contact", "fingers", "busbars", "ribbons", "joints"),
    "n": ("rear_sheet", "rear_contact", "rear_fingers", "rear_busbars", "rear_ribbons", "rear_joints"),
}
"""In a back-contact cell, the heat in each polarity's sheet, contact, fingers, busbars, ribbons and joints."""
RESISTANCES = (
    *(name for name in RESISTIVE_LOSSES if name != "rear"),
    *(name for name, cause in REAR_PARTS.items() if cause in RESISTIVE_LOSSES),
)

if len(set(LOSSES)) < len(LOSSES):
    raise ValueError(f"a junction law's loss has the name of another loss; the names are {', '.join(LOSSES)}")


def sheet_above(subcell: int) -> str:
    """Return the name of the sheet on top of a subcell's junction."""
    return f"sheet above junction {subcell + 1}" if subcell else EMITTER


def bridge_before(segment: int, count: int) -> str:
    """Return the name of the node to which a segment's pads are joined. After the last comes ground."""
    return PADS if segment == 0 else GROUND if segment == count else f"bridge to segment {segment}"


def with_all_losses(budget: dict[str, float]) -> dict[str, float]:
    """Return the losses that a result lists, with each part of the rear counted under its broader cause."""
    losses = dict.fromkeys(LOSSES, 0.0)
    for name, watts in budget.items():
        cause = REAR_PARTS.get(name, name)
        losses[cause] = losses.get(cause, 0.0) + watts
    return losses
