"""Seeded layouts of slanted shapes, many of whose edges touch or all but coincide."""

import numpy as np
import shapely
from shapely import affinity

from validation.reference import case


def _star(random, centre, radius, corners):
    angles = 2 * np.pi * (np.arange(corners) + random.uniform(-0.35, 0.35, corners)) / corners
    points = complex(*centre) + radius * random.uniform(0.6, 1, corners) * np.exp(1j * (angles + random.uniform(0, 7)))
    return shapely.Polygon(np.column_stack([points.real, points.imag]))


def _miss(random):
    """In millimetres: none, round-off, or up to a micrometre."""
    return random.choice([0, 1, 1, 1]) * random.choice([-1, 1]) * 10 ** random.uniform(-13, -3)


def _bar(start, end, width):
    return shapely.LineString([start, end]).buffer(width / 2, cap_style="flat")


def _beside(random, shape):
    """A new shape on an edge or a corner of an earlier one."""
    ring = np.array(shapely.orient_polygons(shape).exterior.coords) @ (1, 1j)
    index = random.integers(ring.size - 1)
    start, along = ring[index], ring[index + 1] - ring[index]
    outward = -1j * along / abs(along)
    kind = random.choice(["along", "across", "corner", "copy"])
    if kind == "copy":
        return affinity.translate(affinity.rotate(shape, 30 * _miss(random)), _miss(random), _miss(random))
    if kind == "along":
        first, second = (
            start + along * part + outward * _miss(random)
            for part in np.sort(random.choice([0, 0.3, 0.6, 1], 2, replace=False))
        )
        depth = outward * 10 ** random.uniform(-2, -0.7)
        points = [first, second, second + depth, first + depth]
    elif kind == "across":
        root, width = (
            start + along * random.uniform(0.1, 0.9) + outward * _miss(random),
            along / abs(along) * 10 ** random.uniform(-2.2, -1.3),
        )
        reach = outward * random.uniform(0.3, 2) * np.exp(1j * random.uniform(-0.8, 0.8))
        points = [root, root + width, root + width * random.choice([1, 0.3]) + reach, root + reach]
    else:
        tip = start + _miss(random)
        points = [tip, *(tip + outward * random.uniform(0.1, 0.6) * np.exp(1j * np.array([-0.9, -0.3])))]
    return shapely.Polygon([(point.real, point.imag) for point in points])


def polygon_layout(seed):
    random = np.random.default_rng(seed)
    outline = _star(random, (0, 0), random.uniform(1.5, 3), random.integers(4, 9))
    edge = np.array(outline.exterior.coords[:2])
    # One busbar lies along the outline, and one crosses the cell.
    metal = [affinity.translate(_bar(*edge, 0.3).intersection(outline).convex_hull, _miss(random), _miss(random))]
    metal.append(_bar(edge.mean(axis=0), -edge.mean(axis=0) * random.uniform(0.2, 1.5), random.uniform(0.03, 0.15)))
    for _ in range(random.integers(4, 16)):
        metal.append(_beside(random, metal[random.integers(len(metal))]))
    pad = metal[0].intersection(_star(random, edge.mean(axis=0), random.uniform(0.2, 1.5), 5)).convex_hull
    pad = affinity.translate(pad, _miss(random), _miss(random))

    def drawn(shapes):
        return {
            "unit": "mm",
            "shapes": [{"polygon": [list(p) for p in s.exterior.coords[:-1]]} for s in shapes if s.is_valid],
        }

    changes = {"cell.outline": drawn([outline]), "light.suns": 10 ** random.uniform(-0.5, 1.5)}
    changes |= {"pattern": {"type": "shapes", **drawn(metal)}, "pads": {"type": "shapes", **drawn([pad])}}
    changes["metal.contact_resistivity"] = f"{10 ** random.uniform(-7, -3)} ohm cm2"
    return case("comb-4mm", {**changes, "emitter.sheet_resistance": f"{10 ** random.uniform(1, 2.2)} ohm/sq"})
