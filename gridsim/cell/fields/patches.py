"""Material values and temperatures that differ from place to place."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Value
from gridsim.base.polygons import Polygons, joined
from gridsim.base.units import convert
from gridsim.cell.fields.flux_files import describe_placement, map_options, place, uncovered
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.design.defects import DefectMap, LocalValue
from gridsim.design.design import Design, source_of
from gridsim.design.maps import ValueMap
from gridsim.design.quantities import Quantity, find_quantity, scalar_of, why_uniform
from gridsim.errors import DesignError, KeyPath, format_key, within
from gridsim.io.flux import read_flux_map
from gridsim.io.flux.flux_map import FluxMap
from gridsim.io.unit_names import respelt

TEMPERATURE: KeyPath = ("cell", "temperature")
_FEW_PIXELS = 12
_OF_LINES = ("thickness", "resistivity", "sheet_resistance")

Sampler = Callable[[Profile], Floats]
"""Returns the mean of a profile over each of a set of pieces of the cell."""

# These are the typical values of |d ln J / d ln value| for a diode near maximum power, where that is not one.
_FOLDS_PER_LOGARITHM = {"temperature": 24.0, "n": 24.0, "barrier_height": 30.0, "voltage": 30.0}


@dataclass(frozen=True, eq=False)
class Patch:
    key: KeyPath
    cover: Profile
    """A profile that is one where the patch applies, and zero elsewhere."""
    value: float | Raster
    is_factor: bool
    usual: float = 1.0
    """The value, or the factor, that applies outside a map."""
    sets_resistance: bool = False
    is_defect: bool = True
    """Whether the ideal cell lacks it."""
    dilution: float = 1.0
    """The part of its change that a region has."""

    @property
    def profiles(self) -> list[Profile]:
        return [self.cover, self.value] if isinstance(self.value, Raster) else [self.cover]

    @property
    def acts_on_junction(self) -> bool:
        return self.key[0] not in ("emitter", "metal", "pattern", "interconnect") and "sheet" not in str(self.key[-1])

    def strength(self, values: Floats) -> Floats:
        """Convert a map's values to the logarithm of the current, or of the resistance, that they give."""
        name = str(self.key[-1])
        # The offset keeps a dark pixel from being a much stronger feature than a dim one.
        values = values + 0.3 * self.usual if "photocurrent" in name else np.where(values > 0, values, self.usual)
        return _FOLDS_PER_LOGARITHM.get(name, 1.0) * np.log(values)

    def apply(self, old: Value, sample: Sampler) -> Floats:
        """Return the patched mean value of each piece.

        The network asks only for pieces on which the value is constant.
        """
        share = np.clip(sample(self.cover), 0, 1) * self.dilution
        covered = sample(self.value) if isinstance(self.value, Raster) else share * self.value
        new = old * covered if self.is_factor else covered
        return np.asarray(new + np.where(share < 1, old, 0) * (1 - share))


@dataclass(frozen=True)
class Patches:
    """The patches of a design. Where two overlap, the later one acts on the result of the earlier one."""

    items: tuple[Patch, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def apply(self, key: KeyPath, value: Value, sample: Sampler) -> Value:
        for patch in self.items:
            if patch.key == key:
                value = patch.apply(value, sample)
        return value

    @property
    def has_maps(self) -> bool:
        return any(isinstance(patch.value, Raster) for patch in self.items)

    @property
    def pixel_bands(self) -> Polygons:
        """The rows and columns of each map that is coarse enough for a mesh to follow all its pixels."""
        maps = (patch.value for patch in self.items if isinstance(patch.value, Raster))
        return joined(*(each.bands() for each in maps if max(each.upright.values.shape) <= _FEW_PIXELS))

    @property
    def profiles(self) -> list[Profile]:
        return [profile for patch in self.items for profile in patch.profiles]


def patches_of(design: Design, layout: Layout) -> Patches:
    parts = []
    if design.cell.temperature_map:
        scalar = scalar_of(design.cell, "temperature")
        with within("cell", "temperature_map"):
            quantity = Quantity(TEMPERATURE, design.cell.temperature, scalar)
            parts.append(_of_map(design.cell.temperature_map, quantity, design, layout.cell))
    for index, defect in enumerate(design.defects):
        if isinstance(defect, LocalValue | DefectMap):
            with within("defects", index):
                with within("of"):
                    quantity = find_quantity(design, defect.of)
                    if isinstance(defect, DefectMap) and "edges" in quantity.key:
                        raise DesignError("an edge takes no map; use a `region`, or several edges with `within`")
                    if reason := why_uniform(design, quantity):
                        raise DesignError(reason)
                if isinstance(defect, LocalValue):
                    if index not in layout.defects:
                        continue  # No metal misses its stripe.
                    area, dilution = shapely.union_all(layout.defects[index]), layout.dilutions.get(index, 1.0)
                    parts.append(_of_region(defect, quantity, area, dilution))
                else:
                    parts.append(_of_map(defect, quantity, design, layout.cell))
                _refuse_bypassed(parts[-1].items[0], layout)
    return Patches(*(sum((getattr(part, name) for part in parts), ()) for name in ("items", "notes", "warnings")))


def _refuse_bypassed(patch: Patch, layout: Layout) -> None:
    """Refuse a local change of the metal that lies on lines whose resistance another key sets, and would miss them."""
    face = layout.rear if patch.key[0] == "rear" else layout
    if face is None or patch.key[0] not in ("metal", "rear") or patch.key[1] not in _OF_LINES:
        return
    area = patch.cover.shape if isinstance(patch.cover, Inside) else layout.cell
    is_constant = not isinstance(patch.value, Raster) or not np.ptp(patch.value.upright.values)
    if is_constant and integral_within(patch.cover, layout.cell) > (1 - 1e-9) * layout.cell.area:
        return  # It is the design's own value by another name.
    for line in face.conductors:
        is_bypassed = line.section_key if patch.key[1] == "thickness" else line.has_line_resistance
        if is_bypassed and shapely.area(shapely.intersection(line.shapes, area)).any():
            own = format_key((*patch.key[: face is not layout], "pattern", *line.section_key))
            raise DesignError(f"would not act on the {line.role} here, whose {own} is given; name that key", ("of",))


def _of_region(region: LocalValue, quantity: Quantity, shape: BaseGeometry, dilution: float) -> Patches:
    key = "value" if region.factor is None else "factor"
    try:
        value = float(quantity.scalar.read(region.value)) if region.factor is None else region.factor
    except ValueError as error:
        raise DesignError(str(error), (key,)) from None
    with within(key):
        _check(quantity, np.array([value]), is_factor=region.factor is not None)
    return Patches((Patch(quantity.key, Inside(shape), value, region.factor is not None, dilution=dilution),))


def _check(quantity: Quantity, values: Floats, is_factor: bool) -> None:
    name, given, scalar = quantity.key[-1], quantity.value, quantity.scalar
    is_derived = quantity.is_derived
    if is_derived and not is_factor and name != "base_sheet_resistance":
        raise DesignError(f"{quantity.path} is not one number in this design, so it takes only a factor")
    if (is_factor or "photocurrent" in str(name)) and not given and not is_derived:
        raise DesignError(
            f"{quantity.path} is {'not given' if given is None else 'zero'}, so there is nothing to scale"
        )
    if name in ("lifetime", "majority_lifetime", "doping", "electron_mobility", "hole_mobility") and not values.all():
        raise DesignError(f"{quantity.path} must be above zero everywhere")
    if name in ("shunt", "leakage") and not values.all():
        raise DesignError("a shunt of zero would short the cell")
    for extreme in (float(values.min()), float(values.max())):
        value = extreme * (given or 1) if is_factor else extreme
        if value < 0 or not (is_derived or scalar.admits(value)):
            raise DesignError(
                f"this takes {quantity.path} to {scalar.written(value)}, outside the range of {scalar.range}"
            )


def _of_map(keys: ValueMap, quantity: Quantity, design: Design, cell: shapely.Polygon) -> Patches:
    low, high = np.reshape(cell.bounds, (2, 2))
    options = replace(map_options(keys), is_light=False, usual_size=tuple(high - low))
    read = read_flux_map(source_of(design).folder / keys.file, options)
    if not read.is_placed:
        read = replace(read, x=read.x + (low[0] + high[0]) / 2, y=read.y + (low[1] + high[1]) / 2)
    is_factor = read.unit == "factor"
    values = read.values * keys.scale if is_factor else _in_si_units(read, keys.scale, quantity)
    with within("file"):
        _check(quantity, values, is_factor)
        if quantity.sets_resistance and not values.all():
            raise DesignError("the map holds a zero; give an ideal conductor as a `region`")
    cover, placed = (place(read, v, keys) for v in (np.ones_like(values), values))
    usual = 1.0 if is_factor else quantity.value or float(np.median(values))
    span = " to ".join(f"{v:.4g}" if is_factor else quantity.scalar.written(v) for v in (values.min(), values.max()))
    note = f"{read.file}: {read.describe_pixels()}{describe_placement(keys)}; {'factors of ' * is_factor}{span}"
    warnings = uncovered(read, keys, cell, f"has the design's own {quantity.path}")
    return Patches(
        (Patch(quantity.key, cover, placed, is_factor, usual, quantity.sets_resistance, quantity.key != TEMPERATURE),),
        source_of(design).as_named([note]),
        source_of(design).as_named([*read.warnings, *warnings]),
    )


def _in_si_units(read: FluxMap, scale: float, quantity: Quantity) -> Floats:
    dimension = quantity.scalar.dimension
    if dimension is None:
        return read.values * scale
    if read.unit is None:
        other = "" if quantity.key == TEMPERATURE else ", or `unit: factor`"
        raise DesignError(
            f'missing, and the file has none; give one such as "{dimension.usual_unit}"{other}', ("unit",)
        )
    try:
        zero, one = (convert(number, respelt(read.unit), dimension) for number in (0, 1))
    except ValueError as error:
        raise DesignError(str(error), ("unit",)) from None
    return zero + (one - zero) * scale * read.values
