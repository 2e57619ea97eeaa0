"""The fast solver against the direct one, and its parts against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import gridsim
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.solver import history, subspace
from gridsim.circuit.solver.curve import climb_to_maximum_power
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.multigrid import Multigrid
from gridsim.circuit.solver.point import Accuracy, Point
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.random_designs import practical_design
from validation.reference import case
from validation.studies.robustness import solve_extreme


@pytest.fixture(scope="module")
def fractal():
    return mesh_family(case("fractal-10mm")).discretise(2)[1]


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@given(
    diodes=st.lists(st.tuples(decades(-26, 0), st.floats(0.02, 0.1)), min_size=1, max_size=3),
    resistance=decades(-12, -1),
    shunt=decades(-6, 4),
    photocurrent=decades(-2, 6),
    voltage=st.floats(-5, 5),
)
def test_the_junction_solves_its_implicit_equation(diodes, resistance, shunt, photocurrent, voltage):
    def current(inner):
        return sum(j0 * np.expm1(min(inner / scale, 600)) for j0, scale in diodes) + shunt * inner - photocurrent

    inner = brentq(lambda v: v + resistance * current(v) - voltage, -6, 1e6, xtol=1e-16, rtol=1e-15, maxiter=5000)
    law = JunctionLaw((*(DiodeLaw(*diode) for diode in diodes), ShuntLaw(shunt)), {"base": resistance})
    step = 1e-5
    value, slope, bend = law.respond(voltage + np.array([-step, 0, step]), photocurrent)
    assert value[1] == pytest.approx(current(inner), rel=1e-9, abs=1e-9 * photocurrent)
    noise = 1e-10 * (photocurrent + abs(value[1])) / step
    assert slope[1] == pytest.approx((value[2] - value[0]) / (2 * step), rel=1e-5, abs=noise)
    assert bend[1] == pytest.approx((slope[2] - slope[0]) / (2 * step), rel=1e-2, abs=1e-2 * slope[1])


def test_half_a_cycle_gives_the_energy_of_a_whole_symmetric_one(fractal):
    equations = Equations(fractal)
    matrix = equations.jacobian(equations.respond(0.6 * equations.dv_dterminal).conductance)
    multigrid = Multigrid(matrix)
    first, second = np.random.default_rng(1).normal(size=(2, equations.size))
    descent = multigrid.descend(first)
    correction = descent.correction()
    assert descent.energy == pytest.approx(first @ correction, rel=1e-10)
    assert second @ correction == pytest.approx(first @ multigrid.descend(second).correction(), rel=1e-9)


def test_the_whole_curve_takes_few_cycles_and_matches_the_direct_solver(fractal):
    solver = NetworkSolver(fractal, 1e-4)
    fast, direct = solver.curve(), NetworkSolver(fractal, 1e-7, "direct").curve()
    assert not solver.fell_back
    assert solver.solver.cycles <= 25
    for key in ("i_sc", "v_oc", "v_mp", "p_mp"):
        assert getattr(fast, key) == pytest.approx(getattr(direct, key), rel=2e-6)


@pytest.mark.parametrize("seed", range(14))
def test_the_interpolated_curve_is_the_solved_one(seed):
    network = mesh_family(practical_design(seed, most_lines=6)).discretise(1)[1]
    curve, direct = NetworkSolver(network, 1e-4).curve(), NetworkSolver(network, 1e-7, "direct")
    voltages = np.linspace(0, curve.v_oc, 25)
    solved = [direct.solve(voltage).current for voltage in voltages]
    assert curve.interpolant.current(voltages) == pytest.approx(solved, abs=4e-4 * curve.i_sc)


def test_a_full_basis_is_restarted_without_harm(fractal, monkeypatch):
    expected = NetworkSolver(fractal, 1e-7).curve().p_mp
    monkeypatch.setattr("gridsim.circuit.solver.basis.CAPACITY", 8)
    monkeypatch.setattr(history, "_POINTS_KEPT_AT_RESTART", 1)
    solver = NetworkSolver(fractal, 1e-6)
    assert solver.curve().p_mp == pytest.approx(expected, rel=1e-8)
    assert not solver.fell_back


def test_the_direct_solver_takes_over_when_the_fast_one_fails(fractal, monkeypatch):
    expected = NetworkSolver(fractal, 1e-6).curve().p_mp
    monkeypatch.setattr(subspace, "_MAX_CYCLES", 2)
    solver = NetworkSolver(fractal, 1e-4)
    assert solver.curve().p_mp == pytest.approx(expected, rel=1e-6)
    assert solver.fell_back


def test_an_ideal_sheet_behind_a_poor_contact_keeps_the_hierarchy_sparse():
    changes = {"emitter.sheet_resistance": "0 ohm/sq", "metal.contact_resistivity": "0.01 ohm cm2"}
    network = mesh_family(case("fractal-10mm", changes)).discretise(3)[1]
    solver = NetworkSolver(network, 1e-4)
    assert solver.curve().p_mp == pytest.approx(NetworkSolver(network, 1e-6, "direct").curve().p_mp, rel=1e-6)
    sizes = [grid.matrix.nnz for grid in solver.solver._multigrid._grids]
    assert max(sizes) <= 1.5 * sizes[0]


def test_results_repeat_exactly_and_leave_the_random_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (gridsim.simulate(case("fractal-10mm")) for _ in range(2))
    assert {**first.to_dict(), "seconds": 0} == {**second.to_dict(), "seconds": 0}
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_current_beyond_floating_point_is_an_error(solve):
    ideal = {"base.resistivity": "0 ohm cm", "metal.contact_resistivity": "0 ohm cm2"}
    with pytest.raises(gridsim.SolveError, match="too large to compute"):
        solve({**ideal, "curve.to": "100 V"})


@pytest.mark.parametrize("seed", [*range(23, 48), 1342])
def test_an_extreme_design_converges_in_balance(seed):
    outcome = solve_extreme(seed)
    assert outcome.converged
    assert max(outcome.current_imbalance, outcome.power_imbalance, outcome.budget_imbalance) < 1e-6


def test_the_maximum_is_found_at_a_knee_around_which_newtons_method_cycles():
    def solve(voltage, thorough):
        """P = 1 - sqrt(w^2 + (V - 0.5)^2) has its maximum at 0.5 V, and is nearly straight on both sides."""
        root = np.hypot(1e-3, voltage - 0.5)
        current = (1 - root) / voltage
        slope = (-(voltage - 0.5) / root - current) / voltage
        return Point(voltage, current, slope, (-1e-6 / root**3 - 2 * slope) / voltage)

    assert climb_to_maximum_power(solve, Accuracy(1e-7, 0.026), 0.47, 0.05)[0] == pytest.approx(0.5, abs=1e-7)
