"""What the separation of the scales leaves out, and how much of each cause's size counts as an error.

The shares were chosen on random wafers beside fine meshes, with the seeds below 6000 of validation/random_wafers.py.
"""

from typing import NamedTuple

from gridsim.base.arrays import Value
from gridsim.circuit.losses import MISMATCH


class Cause(NamedTuple):
    name: str
    uncertain: float
    """The share of its size that is uncertain."""
    gained: float = 0.0
    """The share by which the network overstates a loss, and which is therefore added to the current."""


class Term(NamedTuple):
    cause: Cause
    size: Value
    """In amperes. It is an array over a face's tiles if shorter tiles would reduce it."""
    loss: str = MISMATCH
    """The loss that the gain reduces."""


# The size of each of these is that of a correction.
CROSS_SECTION = Cause("the junctions across a gap", 0.25)
ALONG = Cause("the junctions along a finger", 0.5)
BESIDE_FINGERS = Cause("the sheet beside the fingers", 0.3)
UNEVEN_ACROSS = Cause("an uneven current across a gap", 0.6)
BANDS = Cause("bands across the fingers", 0.25)
BROAD_FEATURES = Cause("broad features", 0.7)

# The size of each of these is a current that some resistance costs.
TIPS = Cause("the tips of fingers", 0.22, gained=0.04)
SHIELDING_TIPS = Cause("tips that shield a recombining edge", 0.35, gained=0.2)
RIMS = Cause("fingers that end on a recombining edge", 0.15)
BARE_TILES = Cause("tiles without a finger", 0.6)
OUTLINE = Cause("slanted edges of the cell", 3.0)
WEDGES = Cause("the wedges at those edges, which shorter tiles do not resolve", 0.2)
STEPS = Cause("steps in the cross-section", 1.3)
VARYING_RESISTANCE = Cause("a resistance that varies within a tile", 1.3)
TAPERS = Cause("tapered contacts", 0.4)
UNCONTACTED = Cause("gaps in a contact", 1.3)
BYPASS = Cause("a sheet that bypasses its fingers", 3.0)
LATERAL = Cause("a sheet between two subcells that carries current from tile to tile", 2.5)
DRAINING_BARS = Cause("bars that drain the sheet", 0.04)
THICK_LAYERS = Cause("thick layers beside those bars", 1.3)
RAGGED_BARS = Cause("bars that cover part of a tile's width", 1.0)
UNDRAINED_MARGINS = Cause("bars in a margin", 1.0, gained=1.5)
UNDER_BARS = Cause("the junction under a bar", 1.3)
FINGERS_AT_JOINTS = Cause("a square of each finger at its joints", 0.3)
BARS_AT_JOINTS = Cause("the fingers that widen a bar", 0.35, gained=0.7)
SPREADING = Cause("a bar's spreading into wider metal", 0.65)
SOLDER = Cause("the solder", 0.4)
OFF_STRIPE = Cause("the sheet under metal that misses its stripe", 0.45, gained=-0.5)
CRACKS = Cause("the staircase that stands for a crack", 0.6)
IN_CRACKS = Cause("the current of the area that a crack takes away", 0.4, gained=-0.85)
SHUNTS = Cause("point shunts", 1.3)

CENTRED_SHADOWS = Cause("shadows of pads, which are centred on the fingers", 0.25, gained=0.3)
SHADOWS = Cause("those shadows under an uneven light", 1.3)
SHIELDED_EDGES = Cause("what a sheet saves a recombining edge", 0.028)
EDGES_WITHOUT_GRID = Cause("the same for a sheet between two subcells", 1.0)
UNNAMED = Cause("all that has no term, whose size is the photocurrent", 4e-5)
SLANTED_EDGES = Cause("recombining edges that are slanted", 1.3)
