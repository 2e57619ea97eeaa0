"""The voids of a whole design."""

from dataclasses import dataclass

from gridsim.cell.geometry.layout import Layout
from gridsim.cell.voids.voids import LEAST_SOLDER, Voids, make_voids
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, within


@dataclass(frozen=True)
class CellVoids:
    in_layers: dict[int, Voids]
    """The voids in the mount, by the index of their layer."""
    solder: Voids | None
    """The voids in the solder, which block the current."""

    @property
    def all(self) -> list[Voids]:
        """All distinct sets of voids, starting with the solder's."""
        return list(dict.fromkeys(filter(None, (self.solder, *self.in_layers.values()))))

    @property
    def shown(self) -> Voids | None:
        """The voids that the results and the plots report."""
        return next(iter(self.all), None)


def voids_of(design: Design, layout: Layout, max_shapes: int) -> CellVoids:
    folder, cell, in_layers = source_of(design).folder, layout.cell, {}
    for index, layer in enumerate(design.mount.layers if design.mount else ()):
        if layer.voids:
            with within("mount", "layers", index, "voids"):
                in_layers[index] = make_voids(layer.voids, cell, folder, max_shapes)
    solder = in_layers[design.mount.solder] if design.mount and design.mount.solder is not None else None
    if design.rear and design.rear.voids:
        with within("rear", "voids"):
            solder = make_voids(design.rear.voids, cell, folder, max_shapes)
    if solder and layout.rear:
        _require_solder(layout.rear, solder)
    return CellVoids(in_layers, solder)


def _require_solder(rear: Layout, voids: Voids) -> None:
    soldered = rear.pad_metal
    if soldered.difference(voids.union).area < LEAST_SOLDER * soldered.area:
        raise DesignError("the voids cover the whole joint of this metal, so nothing carries its current", ("rear",))
