"""The cells of a receiver, each as a design of its own that holds its part of the light."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, cast

import numpy as np
import shapely
from shapely.affinity import translate

from gridsim.base.arrays import Floats
from gridsim.base.limits import MAX_SHAPES
from gridsim.cell.fields.beams import shape_beam
from gridsim.cell.fields.illumination import Illumination, draw_shadow, illuminate, illuminate_face
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.moving import moved
from gridsim.cell.geometry.canvas import format_point
from gridsim.cell.metallisation.outline import draw_outline
from gridsim.design import light as light_keys
from gridsim.design.chance import samples_of
from gridsim.design.design import Design, source_of
from gridsim.design.files import file_names
from gridsim.design.receiver import Receiver
from gridsim.design.values import to_data
from gridsim.errors import DesignError, format_key, within

# A cell with less than this fraction of the receiver's mean light is dark.
_LEAST_LIGHT = 1e-9
_TOUCHING = 1e-9  # the overlap, as a fraction of a cell's area, that round-off may cause


class PlacedCell(NamedTuple):
    design: Design
    """The cell alone, with the light in its own coordinates."""
    outline: shapely.Polygon
    """The outline, in the cell's own coordinates."""
    shift: Floats
    """What is added to those coordinates to give the receiver's [m]."""

    @property
    def centre(self) -> Floats:
        return _centre(self.outline)

    @property
    def placed_outline(self) -> shapely.Polygon:
        return translate(self.outline, *self.shift)

    def mean_suns(self, max_shapes: int = MAX_SHAPES) -> float:
        """Return the mean concentration on both faces, after any shadow."""
        power = float(illuminate(self.design, self.outline, max_shapes).on_cell(self.outline)[0])
        return power / (self.outline.area * self.design.light.one_sun)


@dataclass(frozen=True)
class Placement:
    design: Design
    cells: tuple[PlacedCell, ...]
    light: Illumination
    """The light on all cells together, before any shadow."""
    light_warnings: tuple[str, ...]

    @property
    def keys(self) -> Receiver:
        assert self.design.receiver is not None
        return self.design.receiver

    @cached_property
    def positions(self) -> Floats:
        return np.array([cell.centre + cell.shift for cell in self.cells])


def place_cells(design: Design, max_shapes: int) -> Placement:
    keys = design.receiver
    assert keys is not None
    with source_of(design).locating():
        _require_divisible(design)
        cells = list(_unlit_cells(design, keys, max_shapes))
        outlines = np.array([cell.placed_outline for cell in cells])
        _refuse_overlaps(outlines, keys)
        aperture = cast(shapely.Polygon, shapely.union_all(outlines))
        faces = [
            _FaceLight.of(design, is_rear, aperture, max_shapes)
            for is_rear in (False, True)[: 1 + bool(design.light.rear)]
        ]
        lights = [list(own) for own in zip(*(face.on_each(cells) for face in faces), strict=True)]
        if design.light.homogenize or (design.light.rear and design.light.rear.homogenize):
            lights = _homogenized(design, cells, lights, max_shapes)
        lit = (cell._replace(design=_under(cell.design, own)) for cell, own in zip(cells, lights, strict=True))
        light = illuminate(_unshaded(design), aperture, max_shapes)
        warnings = [text.replace("the cell", "the cells") for text in light.warnings]
        warnings += [f"{face.key}.shadow lies outside the cells" for face in faces if face.has_idle_shadow(aperture)]
        return Placement(design, tuple(lit), light, tuple(warnings))


def _centre(outline: shapely.Polygon) -> Floats:
    return np.asarray(np.reshape(outline.bounds, (2, 2)).mean(axis=0))


def unlit(design: Design) -> Design:
    """Return the design without its light and its curve. An absorber keeps the wavelength that it holds for."""
    line = {"wavelength": f"{design.light.line!r} m"} if design.absorber else {}
    return design.replace({"light": line, "curve": {}})


def _unlit_cells(design: Design, keys: Receiver, max_shapes: int) -> Iterator[PlacedCell]:
    plain = unlit(design).replace({"receiver": None})
    known: dict[tuple[int, ...], tuple[Design, shapely.Polygon]] = {}

    def changed(indices: tuple[int, ...]) -> tuple[Design, shapely.Polygon]:
        if indices not in known:
            own = reduce(lambda cell, index: _changed(cell, keys, index), indices, plain)
            with source_of(own).locating():
                shapes = draw_outline(own.cell, source_of(own).folder, max_shapes).shapes
            known[indices] = own, cast(shapely.Polygon, shapely.union_all(shapes))
        return known[indices]

    shifts = np.array(keys.positions or ())
    if grid := keys.grid:
        usual = changed(())[1]
        pitch = np.ptp(np.reshape(usual.bounds, (2, 2)), axis=0) + grid.gap
        row, column = np.divmod(np.arange(keys.count), grid.columns)
        shifts = np.column_stack([column - (grid.columns - 1) / 2, (grid.rows - 1) / 2 - row]) * pitch - _centre(usual)
    for number, shift in enumerate(shifts):
        own, outline = changed(tuple(index for index, change in enumerate(keys.changes) if number in change.cells))
        yield PlacedCell(samples_of(own, f"cell {number}", 1)[0], outline, shift)


def _changed(cell: Design, keys: Receiver, index: int) -> Design:
    key = ("receiver", "changes", index, "set")
    try:
        changed = cell.replace(keys.changes[index].set)
    except DesignError as error:
        raise DesignError(": ".join(filter(None, (format_key(error.key), error.reason))), key) from None
    # Sweeps and reports copy the files of a design, and would miss these.
    if added := set(file_names(changed.to_dict())) - set(file_names(cell.to_dict())):
        raise DesignError(f"{format_key(min(added, key=str)[0])}: a single cell cannot name a file of its own", key)
    return changed


def _refuse_overlaps(outlines: np.ndarray[Any, Any], keys: Receiver) -> None:
    for first, second in sorted(shapely.STRtree(outlines).query(outlines, "intersects").T.tolist()):
        if first < second and (shared := outlines[first] & outlines[second]).area > _TOUCHING * outlines[first].area:
            key = ("receiver", "positions", second) if keys.positions else ("receiver", "grid")
            place = format_point(*np.round(shared.centroid.coords[0], 6))
            raise DesignError(f"cells {first} and {second} overlap around {place}", key)


def _require_divisible(design: Design) -> None:
    """Refuse a light whose spectrum would not be the same when it is given to each cell separately."""
    for key, face in ((("light",), design.light), (("light", "rear"), design.light.rear)):
        if face and face.homogenize and face.profile and face.profile.type in ("bands", "cube"):
            raise DesignError("the light of a receiver cannot be made uniform if it has wavebands", (*key, "profile"))
        for index, band in enumerate(
            face.profile.bands if face and face.profile and face.profile.type == "bands" else ()
        ):
            if band.profile.type in ("uniform", "line", "function") or getattr(band.profile, "floor", None):
                reason = "on a receiver, each band must be a spot, a ring or a map, without a `floor`"
                raise DesignError(reason, (*key, "profile", "bands", index, "profile"))


def _unshaded(design: Design) -> Design:
    faces = ("light", "light.rear")[: 1 + bool(design.light.rear)]
    return design.replace(
        {f"{face}.{key}": off for face in faces for key, off in (("shadow", None), ("homogenize", False))}
    )


def _under(cell: Design, faces: list[dict[str, Any]]) -> Design:
    return cell.replace({"light": faces[0] | ({"rear": faces[1]} if faces[1:] else {})})


def _metres(lengths: Floats) -> list[str]:
    return [f"{length:z.12f} m" for length in lengths]


@dataclass(frozen=True)
class _FaceLight:
    key: str
    keys: light_keys.FaceLight
    light: Illumination
    mean_irradiance: float
    shadow: shapely.Geometry | None

    @classmethod
    def of(cls, design: Design, is_rear: bool, aperture: shapely.Polygon, max_shapes: int) -> "_FaceLight":
        keys = design.light.on_rear if is_rear else design.light
        assert keys is not None
        light = illuminate_face(_unshaded(design), is_rear, aperture, max_shapes)
        with within("light", *["rear"] * is_rear):
            shadow = draw_shadow(keys.shadow, max_shapes) if keys.shadow else None
        return cls("light" + ".rear" * is_rear, keys, light, float(light.on_cell(aperture)[0]) / aperture.area, shadow)

    def has_idle_shadow(self, aperture: shapely.Polygon) -> bool:
        return self.shadow is not None and not aperture.intersection(self.shadow).area

    def on_each(self, cells: list[PlacedCell]) -> list[dict[str, Any]]:
        """Return the keys of each cell's light. They are equal for cells that get the same light."""
        keys, areas = self.keys, np.array([cell.outline.area for cell in cells])
        if isinstance(keys.profile, light_keys.FunctionProfile):
            # The pixels on which a function is sampled over the whole receiver are too coarse for one cell.
            beams = ((shape_beam(keys.profile, each, keys.offset), each) for each in (c.placed_outline for c in cells))
            powers = np.array([integral_within(beam.profile, outline) for beam, outline in beams])
            powers *= self.mean_irradiance * areas.sum() / (powers.sum() or 1)
        else:
            powers = np.array([integral_within(self.light.shape, cell.placed_outline) for cell in cells])
        return [self._on(cell, irradiance) for cell, irradiance in zip(cells, (powers / areas).tolist(), strict=True)]

    def _on(self, cell: PlacedCell, irradiance: float) -> dict[str, Any]:
        keys, outline, data = self.keys, cell.placed_outline, to_data(self.keys)
        own = light_keys.sun_of(data)
        if keys.profile and keys.profile.type != "uniform":
            x, y = (keys.offset - cell.shift).tolist()
            is_along_y = keys.profile.type == "line" and not keys.profile.rotation
            own["profile"] = to_data(moved(keys.profile, (x, 0.0 if is_along_y else y)))
        if (
            keys.shadow
            and (covered := float(shapely.area(shapely.intersection(outline, self.shadow))) / outline.area) > _TOUCHING
        ):
            if covered < 1 - _TOUCHING:
                own["shadow"] = data["shadow"] | {"offset": _metres(keys.shadow.offset - cell.shift)}
            else:
                irradiance *= keys.shadow.transmission
        if irradiance <= _LEAST_LIGHT * self.mean_irradiance:
            return light_keys.sun_of(data) | {"suns": 0}
        return own | {"suns": float(f"{irradiance / keys.one_sun:.10g}")}


def _homogenized(
    design: Design, cells: list[PlacedCell], lights: list[list[dict[str, Any]]], max_shapes: int
) -> list[list[dict[str, Any]]]:
    """Give each cell the mean light of all, on each face that asks for it."""
    lit = [(_under(cell.design, own), cell.outline) for cell, own in zip(cells, lights, strict=True)]
    area, columns = sum(cell.outline.area for cell in cells), [list(face) for face in zip(*lights, strict=True)]
    for is_rear, keys in ((False, design.light), (True, design.light.on_rear)):
        if keys and keys.homogenize:
            power = sum(illuminate_face(own, is_rear, outline, max_shapes).on_cell(outline)[0] for own, outline in lit)
            shared = light_keys.sun_of(columns[is_rear][0])
            columns[is_rear] = [shared | {"suns": float(power / area / keys.one_sun)}] * len(cells)
    return [list(faces) for faces in zip(*columns, strict=True)]
