"""One random design with its solves, and the comparison of two results."""

import warnings
from contextlib import contextmanager
from functools import cached_property
from unittest import mock

import numpy as np

import gridsim
from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.design.quantities import quantities
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.results.budget import Budget
from validation.invariants.generator import draw

TIGHT = DEFAULT_TOLERANCE / 4
MOST_UNKNOWNS = 100_000

_NOT_COMPARED = ("seconds", "unknowns", "method", "notes", "warnings", "hot_spot", "v_peak", "v_tunnel_load")
_GEOMETRY = 1e-5
# Two results may each be off by the tolerance. The first ending that a key has gives its relative limit.
_LIMITS = {
    ("area", "coverage", "_volume", "_mass", "suns", "power_on_cell", "void_fraction"): _GEOMETRY,
    ("v_oc",): DEFAULT_TOLERANCE / 2,
    ("p_mp", "_sc", "efficiency", "_per_watt", "p_ideal", "photocurrents"): 2 * DEFAULT_TOLERANCE,
    ("ff", "ff_ideal", "bifaciality"): 4.5 * DEFAULT_TOLERANCE,
    ("bandwidth",): 20 * DEFAULT_TOLERANCE,
    ("t_min", "t_mean", "t_max", "t_peak"): 2e-3,
    ("",): 0.05,
}


class Inconclusive(Exception):
    """A relation does not apply to this design, or one of its solves was refused or did not converge."""


class Trial:
    method = "mesh"

    def __init__(self, seed, folder):
        self.draft, data = draw(seed, folder)
        self.folder = folder
        self.file = self.written(data, "design.yaml")
        self.design = gridsim.load(self.file)

    def on_two_scales(self):
        """Return the trial of the same design by the other method."""
        other = object.__new__(Trial)
        vars(other).update({name: getattr(self, name) for name in ("draft", "folder", "file", "design")})
        other.method = "two-scales"
        return other

    def written(self, data, name):
        path = self.folder / name
        path.write_text(gridsim.Design.from_dict(data).to_yaml(), encoding="utf-8")
        return path

    @cached_property
    def result(self):
        return self.solve(self.design)

    @cached_property
    def tight(self):
        return self.solve(self.design, TIGHT)

    def changed(self, changes, tolerance=DEFAULT_TOLERANCE):
        return self.solve(self.design.replace(changes), tolerance)

    def power(self, changes, tolerance=DEFAULT_TOLERANCE):
        """Return the power of the changed design, without the further solves that its other figures take."""
        design = self.design.replace(changes)
        if design.receiver:
            return self.solve(design, tolerance).p_mp
        refinement = refine(mesh_family(design, MOST_UNKNOWNS), tolerance)
        if refinement.failure() and not _is_settled(refinement.failure(), refinement.errors["p_mp"], tolerance):
            raise Inconclusive("not converged")
        return refinement.key_points.p_mp

    def solve(self, design, tolerance=DEFAULT_TOLERANCE):
        """The budget is left as the circuit gives it, since its limits would hide an impossible loss."""
        with warnings.catch_warnings(), mock.patch.object(Budget, "within", lambda budget, *powers: budget):
            warnings.simplefilter("ignore", gridsim.GridsimWarning)
            result = gridsim.simulate(design, tolerance=tolerance, max_unknowns=MOST_UNKNOWNS, method=self.method)
        if not result.converged and not _is_settled(" ".join(result.warnings), result.p_mp_error, tolerance):
            raise Inconclusive("not converged")
        return result


def _is_settled(failure, error, tolerance):
    """No tolerance reduces what a wafer's cross-sections leave out, so a tight solve may keep that much."""
    return (
        "cross-sections of the base" in failure
        and tolerance < DEFAULT_TOLERANCE
        and error < DEFAULT_TOLERANCE + tolerance
    )


@contextmanager
def never_refused():
    """Make a refusal a fault, for a design whose equal has been solved."""
    try:
        yield
    except gridsim.DesignError as error:
        raise AssertionError(f"refused: {error}") from error


def sensitivities_to(chosen, result):
    """Return some relative sensitivities by path. Each takes two assemblies, so the others are spared."""
    keys = [each.key for each in chosen]

    def only_chosen(design):
        return {key: each for key, each in quantities(design).items() if key in keys}

    with mock.patch("gridsim.simulation.results.sensitivities.quantities", only_chosen):
        return result.sensitivities().relative


def differences(first, second, but=()):
    """Yield a line for each key in which two results, as `to_dict` gives them, differ by more than they may."""
    for key in sorted({*first, *second} - {*but, *_NOT_COMPARED}):
        if key.endswith("_error") or "version" in key:
            continue
        one, other = first.get(key), second.get(key)
        relative = next(limit for endings, limit in _LIMITS.items() if key.endswith(endings))
        if one is None or other is None:
            yield f"{key} is {one} against {other}"
        elif isinstance(one, dict):
            floor = 2 * DEFAULT_TOLERANCE * {"ff_losses": 1, "derived_values": 0}.get(key, first["p_mp"])
            for name in sorted({*one, *other}):
                yield from _differing(f"{key}.{name}", one.get(name, 0), other.get(name, 0), relative, floor)
        else:
            yield from _differing(key, one, other, relative, _floor(key, first))


def _floor(key, values):
    """Return the absolute difference that a figure which may vanish is allowed."""
    if key.endswith("resistance_series") and values["p_mp"]:
        per_area = values["area"] if key.startswith("specific") else 1
        return 2 * DEFAULT_TOLERANCE * values["v_mp"] / values["i_mp"] * per_area
    return {"spill": _GEOMETRY, "bypass_currents": 2 * DEFAULT_TOLERANCE * values["i_sc"]}.get(key, 0)


def _differing(name, one, other, relative, floor):
    one, other = np.asarray(one, dtype=float), np.asarray(other, dtype=float)
    if np.abs(one - other).max() > relative * max(np.abs(one).max(), np.abs(other).max()) + floor:
        yield f"{name} is {one} against {other}"
