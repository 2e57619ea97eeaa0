"""Monolithic modules whose answers are known from elsewhere, and a solver of its own for those even along y."""

import math

import numpy as np
from scipy.constants import Boltzmann, elementary_charge
from scipy.optimize import minimize_scalar
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

import gridsim
from gridsim.design.templates import templates

# An independent solver's i_sc [A], v_oc [V] and p_mp [W], which are good to 0.01 %.
EXPECTED = {"module-asi": (0.1149389, 6.981051, 0.5236736), "module-spot": (0.02491395, 5.736872, 0.1083766)}
# PVMOS's own figures for its thin-film example, which has contact strips of 80 um at its ends.
PVMOS = {"plain": (0.1149388, 6.981028, 0.5235652), "shunted": (None, 6.532, 0.456)}
_SHUNT_RADIUS = 0.02  # cm


def _module(size, junction, sheets, scribes, light):
    cells, p1, p2, p3, gap, contact = scribes
    photocurrent, j0, n, shunt, series = junction
    return gridsim.Design.from_dict(
        {
            "cell": {"size": [f"{side} mm" for side in size], "temperature": "300 K", "reference_temperature": "300 K"},
            "junction": {
                "photocurrent": f"{photocurrent} mA/cm2",
                "diodes": [{"j0": f"{j0} A/cm2", "n": n}],
                "shunt": f"{shunt} ohm cm2",
                "series_resistance": f"{series} ohm cm2",
            },
            "emitter": {"sheet_resistance": f"{sheets[0]} ohm/sq"},
            "rear": {"sheet_resistance": f"{sheets[1]} ohm/sq"},
            "interconnect": {
                "type": "monolithic",
                "cells": cells,
                **{key: f"{width} um" for key, width in (("p1", p1), ("p2", p2), ("p3", p3), ("gap", gap))},
                "contact_resistivity": f"{contact} ohm cm2",
            },
            "light": light,
        }
    )


def module_case(name):
    if name == "module-asi":
        return _module((80, 80), (15, 2.4803e-12, 1.5, 61273, 7.6529), (5, 0.1), (8, 80, 50, 50, 120, 0.01), {})
    spot = {"suns": 1, "profile": {"type": "gaussian", "sigma": "25 mm", "center": ["4 mm", "3 mm"]}}
    return _module((30, 20), (23, 2e-14, 1.6, 2000, 1.5), (15, 0.3), (5, 50, 100, 50, 50, 0.001), spot)


def shunted_module():
    """Return PVMOS's example with its shunt of 1e-5 ohm cm2 on a disc in the middle of the third stripe."""
    resistance = 1e-5 / (math.pi * _SHUNT_RADIUS**2)
    shunt = {"type": "shunt", "position": ["-15.21 mm", "0 mm"], "resistance": f"{resistance} ohm", "size": "0.4 mm"}
    return module_case("module-asi").replace({"defects": [shunt]})


def small_module(changes=None):
    """Return three perovskite stripes on 18 x 8 mm."""
    design = _module((18, 8), (23, 2e-14, 1.6, 2000, 1.5), (15, 0.3), (3, 50, 100, 50, 50, 0.001), {})
    return design.replace(changes or {})


def random_module(seed):
    """Return a module that is even along y, with unequal stripes and any leaks and shadow."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    widths = [round(between(3, 12), 2) for _ in range(rng.integers(1, 7))]
    junction = between(10, 35), between(1e-16, 1e-9), between(1.2, 1.9), between(200, 1e5), between(0.1, 8)
    scribes = 1, *(between(20, 200) for _ in range(4)), between(1e-5, 0.1)
    size = round(sum(widths), 2), between(5, 100)
    design = _module(size, junction, (between(2, 100), between(0.05, 20)), scribes, {"suns": between(0.1, 2)})
    changes = {"interconnect.widths": [f"{width} mm" for width in widths]}
    changes |= {
        f"interconnect.{p}_resistance": f"{between(200, 1e5)} ohm cm" for p in ("p1", "p3") if rng.random() < 0.3
    }
    if rng.random() < 0.6:
        left, right = sorted((size[0] * rng.uniform(-0.5, 0.5, 2)).round(2).tolist())
        shapes = [{"rectangle": [left, -100, right + 0.1, 100]}]
        changes["light.shadow"] = {"unit": "mm", "shapes": shapes, "transmission": round(rng.uniform(0.3, 0.9), 2)}
    return design.replace(changes)


class Ladder:
    """A module that is even along y, as a ladder of `steps` equal links in each part of each stripe.

    It shares no code with gridsim, and reads only the design's values. Its error falls as the square of the step.
    """

    def __init__(self, design, steps=120):
        keys, junction, (width, height) = design.interconnect, design.junction, design.cell.size
        pitches = keys.widths or [width / keys.cells] * keys.cells
        dead = [keys.p1, keys.gap, keys.p2, keys.gap, keys.p3]
        borders = np.cumsum([-width / 2, *(part for pitch in pitches for part in (pitch - sum(dead), *dead))])
        shadow = design.light.shadow
        rims = shadow.scale * np.array(shadow.shapes[0].rectangle)[[0, 2]] if shadow else np.zeros(2)
        x = np.unique(
            np.r_[np.linspace(borders[:-1], borders[1:], steps + 1).ravel(), rims.clip(*borders[[0, -1]])].round(12)
        )
        middles, lengths, count = (x[:-1] + x[1:]) / 2, np.diff(x), x.size
        part, first = (np.searchsorted(borders, middles) - 1) % 6, np.arange(count - 1)
        light = (design.light.suns or 1) * np.where(
            (rims[0] < middles) & (middles < rims[1]), shadow.transmission if shadow else 1, 1
        )

        # The front's nodes come first, then the rear's, and then those inside the junction.
        links = [
            (first[part != 1], first[part != 1] + 1, height / (design.emitter.sheet_resistance * lengths[part != 1])),
            (
                count + first[part != 5],
                count + first[part != 5] + 1,
                height / (design.rear.sheet_resistance * lengths[part != 5]),
            ),
        ]

        def at_nodes(values):
            return height * (np.r_[values * lengths, 0] + np.r_[0, values * lengths]) / 2

        nodes, has_junction = np.arange(count), part % 2 == 0
        self._area, self._photocurrent = at_nodes(has_junction), junction.photocurrent * at_nodes(has_junction * light)
        links.append((nodes, count + nodes, at_nodes(part == 3) / keys.contact_resistivity))
        links.append((nodes, 2 * count + nodes, self._area / junction.series_resistance))
        links.append((count + nodes, 2 * count + nodes, self._area / junction.shunt))
        at_borders = np.abs(x - borders[:, None]).argmin(axis=1)
        if keys.p1_resistance:
            links.append((at_borders[1::6], at_borders[2::6], np.full(len(pitches), height / keys.p1_resistance)))
        if keys.p3_resistance:
            ends = count + at_borders[5::6][:-1], count + at_borders[6::6][:-1]
            links.append((*ends, np.full(len(pitches) - 1, height / keys.p3_resistance)))
        start, end, conductance = map(np.concatenate, zip(*links, strict=True))
        self._links, self._conductance = self._incidence(start, end, 3 * count), conductance
        self._laplacian = (self._links.T @ diags_array(conductance) @ self._links).tocsr()
        self._diodes = self._incidence(2 * count + nodes, count + nodes, 3 * count)
        self._is_free = self._laplacian.diagonal() > 0
        self._is_free[[0, count - 1]] = False
        self._j0, self._scale = junction.diodes[0].j0, junction.diodes[0].n * Boltzmann * 300 / elementary_charge
        self._potentials, self.count = np.zeros(3 * count), len(pitches)

    @staticmethod
    def _incidence(start, end, size):
        rows = np.tile(np.arange(start.size), 2)
        return coo_array((np.repeat([1.0, -1.0], start.size), (rows, np.r_[start, end])), (start.size, size)).tocsr()

    def current(self, voltage):
        potentials, free = self._potentials, self._is_free
        for _ in range(2000):
            drawn = self._area * self._j0 * np.exp((self._diodes @ potentials) * (self._area > 0) / self._scale)
            # Differences of potential avoid the round-off of the Laplacian's large entries.
            residual = self._links.T @ (self._conductance * (self._links @ potentials))
            residual += self._diodes.T @ (drawn - self._area * self._j0 - self._photocurrent)
            jacobian = (self._laplacian + self._diodes.T @ diags_array(drawn / self._scale) @ self._diodes).tocsr()
            step = np.zeros_like(potentials)
            step[0] = voltage - potentials[0]
            step[free] = -spsolve(jacobian[free][:, free].tocsc(), (residual + jacobian @ step)[free])
            if (rise := np.abs((self._diodes @ step)[self._area > 0]).max()) < 1e-7:
                return -float((residual + jacobian @ step)[0])
            potentials += step * min(1, 3 * self._scale / rise)
        raise RuntimeError("the ladder did not converge")

    def maximum_power(self, near):
        """Return the highest power [W] within a tenth of the voltage `near`."""
        found = minimize_scalar(
            lambda v: -v * self.current(v), bounds=(0.9 * near, 1.1 * near), options={"xatol": 1e-4}
        )
        return -found.fun


def large_module():
    """Return the `module` template with 100 stripes on 600 x 300 mm, a shadow and ten shunts."""
    rng = np.random.default_rng(1)
    places = zip(6 * rng.integers(-50, 50, 10) + 3, rng.uniform(-140, 140, 10).round(1), strict=True)
    return gridsim.load(
        templates()["module"],
        {
            "cell.size": ["600 mm", "300 mm"],
            "interconnect.cells": 100,
            "light.shadow": {"unit": "mm", "shapes": [{"circle": [70, 40, 45]}], "transmission": 0.2},
            "defects": [
                {"type": "shunt", "position": [f"{x} mm", f"{y} mm"], "resistance": "20 ohm"} for x, y in places
            ],
        },
    )
