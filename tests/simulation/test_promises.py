"""The whole curve and Voc keep their accuracy, also where the current takes other paths than at maximum power."""

from pathlib import Path

import numpy as np
import pytest

import gridsim
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.solver.curve import CurveTracer
from gridsim.circuit.solver.point import Accuracy, Point
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.modules import small_module
from validation.random_cells import point_defect_design

TOP = {"photocurrent": "14 mA/cm2", "diodes": [{"j0": "5e-27 A/cm2"}]}
BOTTOM = {"photocurrent": "12 mA/cm2", "diodes": [{"j0": "2e-20 A/cm2"}], "sheet_resistance": "500 ohm/sq"}
TANDEM = {
    "cell": {"size": ["5 mm", "5 mm"]},
    "junctions": [TOP, BOTTOM],
    "emitter": {"sheet_resistance": "300 ohm/sq"},
    "metal": {"resistivity": "3 uohm cm", "thickness": "3 um", "contact_resistivity": "1e-5 ohm cm2"},
    "pattern": {"type": "comb", "fingers": 12, "finger_width": "8 um", "busbar_width": "150 um"},
    "pads": {"type": "busbars"},
    "light": {"suns": 100, "profile": {"type": "gaussian", "sigma": "0.7 mm"}},
}
SINGLE_JUNCTION = {
    "junctions": [{"photocurrent": "28 mA/cm2", "diodes": BOTTOM["diodes"]}],
    "emitter.sheet_resistance": "108 ohm/sq",
    "light": {"suns": 110, "profile": {"type": "gaussian", "sigma": "1.07 mm"}},
}


def tandem(changes=None):
    return gridsim.Design.from_dict(TANDEM).replace(changes or {})


def on_an_even_mesh(design, steps):
    """Return a solver that owes nothing to the error estimate or to the interpolation of the curve."""
    family = mesh_family(design).with_steps_below(min(design.cell.size) / steps)
    return NetworkSolver(family.meshed(FINE).network(), 1e-5)


@pytest.mark.parametrize(
    "design",
    [
        tandem({"junctions.1.coupling_j0": "4e-27 A/cm2"}),
        tandem(SINGLE_JUNCTION),
    ],
    ids=["coupled tandem", "single junction"],
)
def test_voc_under_a_spot_is_within_a_quarter_of_the_tolerance(design):
    result = gridsim.simulate(design)
    point = on_an_even_mesh(design, 50).solve(result.v_oc, thorough=True)
    assert result.v_oc == pytest.approx(point.voltage - point.current / point.slope, rel=2.5e-4)


def test_voc_beside_point_shunts_is_within_a_quarter_of_the_tolerance():
    design = point_defect_design(0)
    assert gridsim.simulate(design).v_oc == pytest.approx(gridsim.simulate(design, tolerance=1.5e-4).v_oc, rel=2.5e-4)


def test_a_receiver_s_curve_meets_a_tighter_solve_on_its_flank_within_the_stated_error():
    changes = {
        "pattern.fingers": 5,
        "emitter": {"sheet_resistance": "758.4 ohm/sq"},
        "junctions.1": {
            "photocurrent": "13.65 mA/cm2",
            "diodes": [{"j0": "2e-20 A/cm2"}],
            "shunt": "1e4 ohm cm2",
            "sheet_resistance": "219.4 ohm/sq",
            "coupling_j0": "4e-27 A/cm2",
        },
        "light": {
            "suns": 10.11,
            "profile": {"center": ["-0.08 mm", "0 mm"], "type": "gaussian", "sigma": ["4.817 mm"]},
        },
        "receiver": {
            "grid": {"columns": 2, "rows": 1},
            "link_resistance": "10 mohm",
            "bypass": {"saturation_current": "1 uA"},
        },
    }
    design = tandem(changes)
    result = gridsim.simulate(design)
    tight = gridsim.simulate(design, tolerance=1e-4)
    expected = np.interp(result.voltage, tight.voltage, tight.current)
    assert np.abs(result.current - expected).max() < result.curve_error * result.i_sc < 1e-2 * result.i_sc


def test_the_curve_of_a_triple_junction_under_a_chromatic_spot_has_no_dip():
    """A dip also made the steady curve fold back, which was reported as a thermal runaway."""
    result = gridsim.simulate(gridsim.load(Path(__file__).parent / "inputs" / "chromatic-triple.yaml"))
    single_solve = result.maps(2.3).current
    assert np.interp(2.3, result.voltage, result.current) == pytest.approx(single_solve, rel=1e-3)
    assert (np.diff(result.current) < 0).all()


class TwoKnees:
    """A curve that falls by a step before its knee, as where the limiting subcell changes across a spot."""

    def __init__(self, step_voltage):
        self.step_voltage = step_voltage

    def solve(self, voltage, thorough=False):
        knee = np.exp((voltage - 3) / 0.1)
        step = 1 / (1 + np.exp((self.step_voltage - voltage) / 0.1))
        rise = step * (1 - step) / 0.1
        current = 1 - 0.01 * voltage - 0.02 * step - knee
        return Point(voltage, current, -0.01 - 0.02 * rise - knee / 0.1, -0.2 * rise * (1 - 2 * step) - knee / 0.01)

    def unknowns(self):
        return np.empty(0)


@pytest.mark.parametrize("guess", [2.6, 2.8, 2.9])
def test_a_traced_curve_meets_its_law_between_the_points(guess):
    voltages = np.linspace(0, 2.99, 300)
    for step_voltage in np.linspace(1.2, 2.7, 16):
        law = TwoKnees(step_voltage)
        curve = CurveTracer(law, Accuracy(8e-4, 0.03)).trace_lit(guess, 3.0)
        assert curve.interpolant.current(voltages) == pytest.approx(law.solve(voltages).current, abs=1.6e-3)


@pytest.mark.parametrize("photocurrent", [1e3, 1e30, 1e160])
def test_the_inner_voltage_is_found_under_any_coupled_light(photocurrent):
    """The diode holds its voltage near open circuit, so the series resistance sets the conductance."""
    law = JunctionLaw((DiodeLaw(1e-10, 0.04),), {"series": 0.1})
    assert law.respond(np.array([-13.0, 1.0]), photocurrent).conductance == pytest.approx(10, rel=1e-3)


def test_the_slope_of_a_leaky_module_meets_a_finite_difference():
    leaks = {"interconnect.p1_resistance": "4e6 ohm cm"}
    solver = NetworkSolver(mesh_family(small_module(leaks)).meshed(COARSE).network(), 1e-7)
    below, point, above = (solver.solve(voltage, thorough=True) for voltage in (0.49, 0.5, 0.51))
    assert point.slope == pytest.approx((above.current - below.current) / 0.02, rel=1e-5)


def test_a_dark_stack_is_traced_once_on_each_mesh_and_without_the_direct_solver(monkeypatch):
    traced = []
    trace = NetworkSolver.curve

    def counted(solver, *arguments, **options):
        traced.append(solver)
        return trace(solver, *arguments, **options)

    monkeypatch.setattr(NetworkSolver, "curve", counted)
    meshes = set()
    result = gridsim.simulate(tandem({"light": {"suns": 0}, "curve.to": "2.8 V"}), progress=meshes.add)
    assert len(meshes) <= 3
    assert [solver.fell_back for solver in traced] == [False] * len(meshes)
    assert result.converged
    assert result.unknowns < 45_000
    assert result.current[0] == 0
