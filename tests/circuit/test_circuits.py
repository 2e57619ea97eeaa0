"""Circuits that are built by hand, against exact values and ngspice. No design and no mesh takes part."""

import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib.pvsystem import i_from_v, singlediode, v_from_i
from scipy.optimize import brentq, minimize_scalar

from gridsim.circuit.description import Circuit, Conduction, Conductor, Interface, Link, Place, Region, Sheet
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law, Response, SpiceForm
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.lumped import ideal_cell
from gridsim.circuit.network import connect
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.elements import SpiceCircuit
from gridsim.circuit.spice.netlist import DcSweep, netlist_lines
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.circuit.topology import CircuitError

AREA, PHOTOCURRENT, J0, IDEALITY, SHUNT = 1e-4, 300.0, 1e-8, 0.026, 5.0
LAW = JunctionLaw((DiodeLaw(J0, IDEALITY), ShuntLaw(SHUNT)))
BYPASS = DiodeLaw(1e-7, 0.03)
TERMINALS = (Sheet("plus"), Sheet("minus"))


def cell_values(light=1.0, resistance=0.0):
    return light * PHOTOCURRENT * AREA, J0 * AREA, resistance, 1 / (SHUNT * AREA), IDEALITY


def cell(top, bottom, light=1.0, law=LAW):
    return Interface(top, bottom, Region.single(AREA), law, light * PHOTOCURRENT)


def resistor(start, end, ohms, loss):
    return Link(Place(start), Place(end), Conductor(1 / ohms if ohms else np.inf), loss)


def unshaded_ideal_cell(circuit):
    lit = (replace(each, photocurrent=PHOTOCURRENT) for each in circuit.interfaces)
    return ideal_cell(replace(circuit, interfaces=tuple(lit)))


def solved(circuit):
    """Return the curve and the loss budget, which must close."""
    network, ideal = connect(circuit), unshaded_ideal_cell(circuit)
    solver = NetworkSolver(network, 1e-7)
    curve = solver.curve()
    budget = loss_budget(network, solver.potentials(curve.near_mp), ideal)
    assert curve.p_mp + sum(budget.values()) == pytest.approx(ideal.p_mp, rel=1e-7)
    return curve, budget


def best_power(voltage_at, low, high):
    found = minimize_scalar(lambda i: -i * voltage_at(i), bounds=(low, high), options={"xatol": 1e-12})
    return -found.fun


def string_of_two(light=1.0, law=LAW):
    """The rear of the first cell is linked to the emitter of the second."""
    sheets = (*map(Sheet, ("rear 2", "emitter 1", "emitter 2", "rear 1")), *TERMINALS)
    links = (
        resistor("emitter 1", "plus", 0.1, "tab"),
        resistor("rear 1", "emitter 2", 0.4, "interconnect"),
        resistor("minus", "rear 2", 0, "tab"),
    )
    return Circuit(
        sheets, (cell("emitter 2", "rear 2", light, law), cell("emitter 1", "rear 1")), links, "plus", "minus"
    )


def with_bypass(light, law=LAW):
    circuit = string_of_two(light, law)
    diode = Link(Place("minus"), Place("emitter 2"), JunctionLaw((BYPASS,)), "bypass diode")
    return replace(circuit, links=(*circuit.links, diode))


def stripes(count, sites=40, width=4e-3, height=0.025, front=8.0, rear=0.3, via=1e-6):
    """Thin-film stripes. The rear of each meets the front of the next in a via at their shared edge."""
    edges = np.array([np.arange(sites), np.arange(1, sites + 1)])

    def sheet(name, resistance, loss):
        return Sheet(name, sites + 1, (Conduction(loss, edges, np.full(sites, height * sites / width / resistance)),))

    region = Region(np.arange(sites + 1), np.r_[0.5, np.ones(sites - 1), 0.5] * width * height / sites)
    first, last = np.array([0]), np.array([sites])
    sheets = [sheet(f"tco {n}", front, "front sheet") for n in range(count)]
    sheets += [sheet(f"back {n}", rear, "rear sheet") for n in range(count)]
    interfaces = [Interface(f"tco {n}", f"back {n}", region, LAW, PHOTOCURRENT) for n in range(count)]
    scribe = Conductor(50e-6 * height / via)
    vias = [Link(Place(f"back {n}", last), Place(f"tco {n + 1}", first), scribe, "P2") for n in range(count - 1)]
    leads = (
        Link(Place("tco 0", first), Place("plus"), Conductor(np.inf), "lead"),
        Link(Place(f"back {count - 1}", last), Place("minus"), Conductor(np.inf), "lead"),
    )
    return Circuit((*sheets, *TERMINALS), tuple(interfaces), (*vias, *leads), "plus", "minus")


@dataclass(frozen=True)
class CubicLeak(Law):
    """J = c V^3, which only the general forms of `Law` serve."""

    coefficient: float
    loss = "cubic leak"
    voltage_scale = 0.1

    def respond(self, voltage):
        return Response(
            self.coefficient * voltage**3, 3 * self.coefficient * voltage**2, 6 * self.coefficient * voltage
        )

    def spice_form(self, spice_thermal_voltage):
        return SpiceForm("B", expression=f"{self.coefficient!r}*{{V}}*{{V}}*{{V}}")


def leaky_cell():
    law = JunctionLaw((*LAW.paths, CubicLeak(200.0)), {"back contact": 0.5 * AREA})
    return Circuit(TERMINALS, (cell("plus", "minus", law=law),), (), "plus", "minus")


def oddly_named(names):
    top, middle, bottom, plus, minus = names
    links = (
        resistor(top, plus, 0.1, "a"),
        resistor(bottom, minus, 0.2, "A"),
        resistor(bottom, minus, 0.3, "a 1\n.end"),
    )
    return Circuit(tuple(map(Sheet, sorted(names))), (cell(top, middle), cell(middle, bottom)), links, plus, minus)


def test_two_cells_in_series_have_twice_the_voltage_and_a_sensible_budget():
    curve, budget = solved(string_of_two())
    exact, ideal = singlediode(*cell_values(resistance=0.25)), singlediode(*cell_values())
    assert (curve.i_sc, curve.v_oc, curve.p_mp) == pytest.approx((exact["i_sc"], 2 * exact["v_oc"], 2 * exact["p_mp"]))
    assert ideal_cell(string_of_two()).p_mp == pytest.approx(2 * ideal["p_mp"], rel=1e-9)
    assert budget["shading"] == pytest.approx(0, abs=1e-15)
    assert (budget["tab"], budget["interconnect"]) == pytest.approx(exact["i_mp"] ** 2 * np.array([0.1, 0.4]), rel=1e-4)
    assert 0 < budget["mismatch"] < 1e-4 * curve.p_mp


def test_a_shadow_on_one_cell_of_a_string_costs_its_share_of_the_whole():
    circuit = string_of_two(light=0.8)
    curve, budget = solved(circuit)
    expected = best_power(lambda i: v_from_i(i, *cell_values(0.8)) + v_from_i(i, *cell_values()) - 0.5 * i, 0, 0.024)
    assert curve.p_mp == pytest.approx(expected, rel=1e-7)
    assert budget["shading"] == pytest.approx(0.2 * unshaded_ideal_cell(circuit).p_mp)


def test_the_rear_of_a_stripe_feeds_the_emitter_of_the_next():
    (one, _), (three, budget) = solved(stripes(1)), solved(stripes(3))
    via, current = 1e-6 / (50e-6 * 0.025), three.p_mp / three.v_mp
    assert (three.i_sc, three.v_oc) == pytest.approx((one.i_sc, 3 * one.v_oc), rel=1e-3)
    assert one.interpolant.current(np.array([three.v_mp + 2 * via * current]) / 3) == pytest.approx(current, rel=1e-6)
    assert budget["P2"] == pytest.approx(2 * via * current**2, rel=1e-5)
    # A sheet that collects evenly has a third of its resistance.
    for loss, sheet_resistance in (("front sheet", 8.0), ("rear sheet", 0.3)):
        assert budget[loss] == pytest.approx(3 * current**2 * sheet_resistance * 4e-3 / 0.025 / 3, rel=0.02)


@pytest.mark.parametrize(("light", "shunt"), [(0.2, SHUNT), (0.0, SHUNT), (0.0, 0.0)])
def test_a_bypass_diode_carries_the_current_past_a_shaded_cell(light, shunt):
    def voltage_at(current):
        def excess(v):
            own = AREA * (light * PHOTOCURRENT - J0 * np.expm1(v / IDEALITY) - shunt * v)
            return own + BYPASS.saturation_current * np.expm1(-v / BYPASS.modified_ideality) - current

        return brentq(excess, -1, 1, xtol=1e-14) + v_from_i(current, *cell_values()) - 0.5 * current

    curve, budget = solved(with_bypass(light, JunctionLaw((DiodeLaw(J0, IDEALITY), ShuntLaw(shunt)))))
    assert curve.i_sc == pytest.approx(brentq(voltage_at, 0.01, 0.03), rel=1e-6)
    assert curve.p_mp == pytest.approx(
        max(best_power(voltage_at, *span) for span in ((0, 0.006), (0.007, 0.03))), rel=1e-6
    )
    assert (budget["bypass diode"] > 0.005) == (light == 0)


def test_a_new_law_and_new_causes_of_loss_reach_the_solve_and_the_budget():
    def current_at(inner):
        return i_from_v(inner, *cell_values()) - 200 * AREA * inner**3

    curve, budget = solved(leaky_cell())
    best = minimize_scalar(
        lambda v: -(v - 0.5 * current_at(v)) * current_at(v), bounds=(0, 0.6), options={"xatol": 1e-12}
    )
    assert curve.p_mp == pytest.approx(-best.fun, rel=1e-7)
    assert budget["cubic leak"] == pytest.approx(200 * AREA * best.x**4, rel=1e-5)
    assert budget["back contact"] == pytest.approx(0.5 * current_at(best.x) ** 2, rel=1e-5)
    assert ideal_cell(leaky_cell()).p_mp == pytest.approx(singlediode(*cell_values())["p_mp"], rel=1e-9)


@given(
    st.lists(
        st.text("aAjz0 _.-\n*=µ", max_size=6) | st.sampled_from(["emitter", "base", "rear metal", "ground"]),
        min_size=5,
        max_size=5,
        unique=True,
    )
)
def test_the_names_and_the_order_of_the_sheets_change_nothing(names):
    exact = singlediode(*cell_values(resistance=(0.1 + 0.12) / 2))
    assert solved(oddly_named(names))[0].p_mp == pytest.approx(2 * exact["p_mp"], rel=1e-7)


@pytest.mark.ngspice
@pytest.mark.parametrize(
    ("circuit", "stop"),
    [
        (string_of_two(0.8), 1.25),
        (stripes(3), 1.85),
        (with_bypass(0.2), 1.2),
        (leaky_cell(), 0.62),
        (oddly_named(["emitter", "Emitter", "edge\n.end", "front", "0"]), 1.25),
    ],
    ids=["a string", "stripes", "a bypass diode", "a new law", "odd names"],
)
def test_ngspice_agrees(circuit, stop):
    sweep = DcSweep(SpiceCircuit(connect(circuit), 300.0), np.linspace(0, stop, 26), PHOTOCURRENT * AREA)
    assert compare(sweep, run_ngspice(netlist_lines(sweep, "by hand"), 60)).passed


def test_the_subspace_method_and_the_direct_one_agree_on_stripes_with_a_bypass():
    circuit = stripes(3)
    shaded = tuple(replace(each, photocurrent=30.0) if each.upper == "tco 1" else each for each in circuit.interfaces)
    diode = Link(Place("back 1"), Place("tco 1"), JunctionLaw((BYPASS,)), "bypass")
    network = connect(replace(circuit, interfaces=shaded, links=(*circuit.links, diode)))
    fast, direct = (NetworkSolver(network, 1e-6, method).curve() for method in ("subspace", "direct"))
    assert fast.i_sc > 0.9 * PHOTOCURRENT * AREA
    assert (fast.i_sc, fast.p_mp) == pytest.approx((direct.i_sc, direct.p_mp), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": (*string_of_two().links, resistor("plus", "minus", 100, "leak"))}, "wiring shorts the terminals"),
        ({"links": string_of_two().links[::2]}, "no chain of junctions"),
        ({"interfaces": (*string_of_two().interfaces, cell("rear 2", "emitter 1"))}, "is not one of 2 in series"),
        ({"interfaces": (*string_of_two().interfaces, cell("emitter 1", "rear 2"))}, "in series"),
        ({"positive": "anode"}, "no sheet called 'anode'"),
        ({"sheets": (*string_of_two().sheets, Sheet("plus"))}, "the same name"),
        (
            {"interfaces": (replace(cell("emitter 1", "minus"), region=Region(np.array([3]), np.ones(1))),)},
            "lacks a site",
        ),
    ],
)
def test_a_circuit_that_makes_no_sense_is_refused(change, message):
    circuit = replace(string_of_two(), **change)
    if "lacks" in message:
        circuit = replace(
            circuit, sheets=tuple(replace(s, site_count=2) if s.name == "emitter 1" else s for s in circuit.sheets)
        )
    with pytest.raises(CircuitError, match=message):
        connect(circuit)


def test_the_circuit_package_loads_no_design_and_no_mesh():
    code = (
        "import sys, gridsim.circuit.spice.check, gridsim.circuit.losses, gridsim.circuit.adjoint; print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout.split()
    packages = {name.split(".")[1] for name in modules if name.startswith("gridsim.")}
    assert packages == {"_version", "base", "circuit", "errors"}
