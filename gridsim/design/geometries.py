"""Shapely geometries in place of a design's shapes. They are converted to plain data, so a file can hold them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gridsim.errors import DesignError, within


def is_geometry(value: Any) -> bool:
    """Recognise a geometry without importing shapely, which loading a design does not otherwise need."""
    return isinstance(getattr(value, "geom_type", None), str)


def as_items(value: Any) -> Any:
    """Return a list for a single geometry, or for an array or a series of them, and any other value as it is."""
    if is_geometry(value):
        return [value]
    return list(value) if isinstance(value, Iterable) and getattr(value, "ndim", None) == 1 else value


def holds_geometry(item: Any) -> bool:
    return is_geometry(item) or (isinstance(item, Mapping) and any(map(is_geometry, item.values())))


def shapes_of(item: Any) -> list[dict[str, Any]]:
    """Return the data of the shapes for a geometry, or for a `polygon` or a `line` that is given as one."""
    if is_geometry(item):
        return [_polygon(part) for part in _parts(item)]
    key = next(key for key, value in item.items() if is_geometry(value))
    if key == "polygon" and "holes" in item:
        raise DesignError("cannot be given beside a geometry, which has its own holes", ("holes",))
    with within(key):
        if key not in ("polygon", "line"):
            raise DesignError("takes numbers; only a `polygon` or a `line` may be a shapely geometry")
        return [{**item, **(_polygon if key == "polygon" else _line)(part)} for part in _parts(item[key])]


def _parts(geometry: Any) -> Iterator[Any]:
    if geometry.is_empty:
        raise DesignError(f"the {geometry.geom_type} is empty")
    if hasattr(geometry, "geoms"):
        yield from (part for member in geometry.geoms if not member.is_empty for part in _parts(member))
    else:
        yield geometry


def _polygon(geometry: Any) -> dict[str, Any]:
    import shapely

    if geometry.geom_type != "Polygon":
        as_line = ', or write {"line": geometry, "width": ...}' if geometry.geom_type != "Point" else ""
        raise DesignError(f"a {geometry.geom_type} has no area; give its buffer{as_line}")
    if not geometry.is_valid:
        raise DesignError(f"the Polygon is not valid: {shapely.is_valid_reason(geometry)}; try shapely.make_valid")
    holes = [_corners(ring)[:-1] for ring in geometry.interiors]
    return {"polygon": _corners(geometry.exterior)[:-1], **({"holes": holes} if holes else {})}


def _line(geometry: Any) -> dict[str, Any]:
    if geometry.geom_type not in ("LineString", "LinearRing"):
        raise DesignError(f"found a {geometry.geom_type}; expected a LineString, such as a polygon's boundary")
    return {"line": _corners(geometry)}


def _corners(line: Any) -> list[list[float]]:
    return [[x, y] for x, y, *_ in line.coords]
