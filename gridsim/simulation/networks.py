"""What a study needs in order to assemble and solve a design's networks itself."""

from gridsim.simulation.adapt.family import Family, family_for, family_of
from gridsim.simulation.adapt.loop import mount_temperature, refine, with_resolved_features
from gridsim.simulation.adapt.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.adapt.tolerances import solver_accuracy
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.site_flows import sum_by_site
from gridsim.simulation.carriers.beam import BeamPattern
from gridsim.simulation.carriers.curve import DIMMED
from gridsim.simulation.carriers.field import SiliconField
from gridsim.simulation.device.device import Device, build_device, followed_shapes
from gridsim.simulation.estimate.law_limits import tunnel_load
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.pixels import Pixels
from gridsim.simulation.results.signals import POINTS, Receiving, bandwidth_of, impedance_of
from gridsim.simulation.results.solved import meshed_for_maps
from gridsim.simulation.results.suns_voc import open_circuit_remainder, under_fraction

__all__ = [
    "DIMMED",
    "POINTS",
    "BeamPattern",
    "Budget",
    "Device",
    "Discretised",
    "Family",
    "MeshFamily",
    "Meshed",
    "Pixels",
    "Receiving",
    "Refinement",
    "SiliconField",
    "TileFamily",
    "bandwidth_of",
    "build_device",
    "family_for",
    "family_of",
    "followed_shapes",
    "impedance_of",
    "mesh_family",
    "meshed_for_maps",
    "mount_temperature",
    "open_circuit_remainder",
    "refine",
    "solver_accuracy",
    "sum_by_site",
    "tunnel_load",
    "under_fraction",
    "with_resolved_features",
]
