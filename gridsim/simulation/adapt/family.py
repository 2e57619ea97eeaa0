"""The meshes or the tiles of a design, whichever its method takes."""

from gridsim.base.limits import Options
from gridsim.design.design import Design, source_of
from gridsim.mesh.tiles.scan import NoTwoScales
from gridsim.mesh.tiles.screen import Screens
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.device.device import Device, build_device
from gridsim.simulation.device.method import refusal

Family = MeshFamily | TileFamily


def family_of(design: Design, options: Options, geometry_source: Family | None = None) -> Family:
    """A `geometry_source` is a family whose identical layout is reused."""
    source = geometry_source.device if geometry_source else None
    limits = options.max_unknowns, options.max_shapes
    device = build_device(design, *limits, geometry_source=source, method=options.method, tolerance=options.tolerance)
    return family_for(device, options, geometry_source)


def family_for(device: Device, options: Options, geometry_source: Family | None = None) -> Family:
    if isinstance(device.survey, Screens):
        try:
            return _tiles_of(device, options)
        except NoTwoScales as reason:
            if options.method != "auto":
                raise source_of(device.design).locate(refusal(reason)) from None
            return meshes_for(device, options)
    meshes = geometry_source if isinstance(geometry_source, MeshFamily) else None
    return MeshFamily(device, options.max_unknowns, options.max_shapes, geometry_source=meshes, method=options.method)


def _tiles_of(device: Device, options: Options) -> TileFamily:
    family = TileFamily.of(device, options)
    if family.unknowns > options.max_unknowns:
        raise NoTwoScales(f"they need about {family.unknowns:,} unknowns, over the limit of {options.max_unknowns:,}")
    _ = family.tiled  # This may find too many pixels.
    return family


def meshes_for(device: Device, options: Options) -> MeshFamily:
    """Return the meshes of a device that was built for the two scales."""
    limits = options.max_unknowns, options.max_shapes
    meshed = build_device(device.design, *limits, geometry_source=device, tolerance=device.tolerance)
    return MeshFamily(meshed, *limits, method=options.method)


def options_of(family: Family) -> Options:
    return Options(family.tolerance, family.max_unknowns, family.max_shapes, family.method)
