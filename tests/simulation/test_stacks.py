"""Several junctions in series, and diodes that follow the concentration."""

import numpy as np
import pytest
from pvlib.pvsystem import singlediode, v_from_i

import gridsim
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.design.templates import templates
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from validation.random_designs import stack_design
from validation.reference import single_diode
from validation.studies.spice import export_design

# Pasquini (2012), table 3.1.
TABLE = [
    {"suns": 1, "j0": "1.584e-12 A/cm2", "n": 1.004},
    {"suns": 20, "j0": "1.244e-11 A/cm2", "n": 1.055},
    {"suns": 50, "j0": "1.585e-10 A/cm2", "n": 1.163},
    {"suns": 200, "j0": "6.192e-7 A/cm2", "n": 1.69},
]
SPOT = {"type": "gaussian", "sigma": "1.2 mm"}


def triple(changes=None):
    return gridsim.load(templates()["multijunction"], {"pattern.fingers": 12, "light.suns": 100, **(changes or {})})


@pytest.mark.parametrize("lower", [14, 13.9, 30, 0.1])
def test_without_lateral_resistance_the_voltages_of_pvlibs_diodes_add(lower):
    junctions = [
        {"photocurrent": "14 mA/cm2", "diodes": [{"j0": "1e-24 A/cm2"}], "shunt": "1e5 ohm cm2"},
        {
            "photocurrent": f"{lower} mA/cm2",
            "diodes": [{"j0": "1e-13 A/cm2", "n": 1.3}],
            "shunt": "2e4 ohm cm2",
            "sheet_resistance": "0 ohm/sq",
            "tunnel_resistance": "0.1 ohm cm2",
        },
    ]
    design, values = single_diode({"junctions": junctions})
    result = gridsim.simulate(design)
    thermal_voltage = values["nNsVth"] / 1.163
    current = np.linspace(0, 1.1 * result.i_sc, 200_001)
    top = v_from_i(current, 20 * 14e-3, 1e-24, 0.1, 1e5, thermal_voltage)
    bottom = v_from_i(current, 20e-3 * lower, 1e-13, values["resistance_series"], 2e4, 1.3 * thermal_voltage)
    assert result.p_mp == pytest.approx((current * (top + bottom)).max(), rel=1e-6)
    assert result.v_oc == pytest.approx(top[0] + bottom[0], rel=1e-6)
    assert result.losses["tunnel"] == pytest.approx(0.1 * result.i_mp**2, rel=1e-3)
    assert result.p_ideal == pytest.approx((current * (top + bottom + 0.13 * current)).max(), rel=1e-6)


def test_lateral_conduction_offsets_chromatic_aberration():
    """Isc ranges from the integral of the smallest local photocurrent to the smallest total photocurrent."""
    results = [
        gridsim.simulate(triple({f"junctions.{subcell}.sheet_resistance": f"{ohms} ohm/sq" for subcell in (1, 2)}))
        for ohms in (1e7, 200, 0)
    ]
    unshaded = {"pattern.optical_finger_width": "0 um"}
    maps = gridsim.simulate(triple(unshaded)).maps()
    between_busbars = np.clip((2.6e-3 - np.abs(maps.y[:, None])) * 1e12 + 0.5, 0, 1) * (1 - 12 * 7e-6 / 5.5e-3)
    currents = maps.photocurrent_densities * maps.area * between_busbars
    assert results[0].i_sc == pytest.approx(currents.min(axis=0).sum(), rel=5e-3)
    assert results[2].i_sc == pytest.approx(currents.sum(axis=(1, 2)).min(), rel=5e-3)
    assert results[0].p_mp < results[1].p_mp < results[2].p_mp


@pytest.mark.ngspice
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"junctions.0.response.eqe": 0.3},
        {"junctions.2.shunt": "50 ohm cm2"},
        {"light.suns": 0},
        {"light.profile": None, "junctions.0.photocurrent": "13 mA/cm2", "junctions.1.photocurrent": "13 mA/cm2"},
    ],
    ids=["chromatic", "mismatched", "shunted", "dark", "matched"],
)
def test_three_junctions_agree_with_ngspice(changes):
    exported = export_design(triple({**changes, "curve.points": 15}), 400)
    assert compare(exported, run_ngspice(exported.netlist(), 60)).passed


@pytest.mark.parametrize("seed", range(10))
def test_any_stack_converges_to_the_direct_solvers_answer(seed):
    design = stack_design(seed)
    result = gridsim.simulate(design, tolerance=0.01)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-6)
    network = mesh_family(design).discretise(0)[1]
    fast, direct = NetworkSolver(network, 1e-4).curve(), NetworkSolver(network, 1e-6, "direct").curve()
    assert (fast.i_sc, fast.v_oc, fast.p_mp) == pytest.approx((direct.i_sc, direct.v_oc, direct.p_mp), rel=1e-4)


def test_a_dark_junction_blocks_the_stack_unless_it_is_shunted():
    dark = {"junctions.1.photocurrent": "0 mA/cm2"}
    with pytest.warns(gridsim.GridsimWarning, match="junction 2 of the stack has next to no photocurrent"):
        assert gridsim.simulate(triple(dark)).p_mp == 0
    result = gridsim.simulate(triple({**dark, "junctions.1.shunt": "1e4 ohm cm2", "light.profile": None}))
    assert result.i_sc == pytest.approx(result.v_oc * 0.3025 / 1e4, rel=0.02)


def test_the_maps_of_a_stack_hold_each_junction(tmp_path, draw_only):
    draw_only("junctions.png", "maps.png")
    result = gridsim.simulate(triple({"junctions.0.name": r"$\bad{ <b>"}))
    maps = result.maps()
    assert (maps.photocurrent_densities * maps.area).sum(axis=(1, 2)) == pytest.approx(result.photocurrents)
    assert (maps.current_density * maps.area).sum() == pytest.approx(result.i_mp, rel=2e-3)
    result.save(tmp_path)
    assert (tmp_path / "junctions.png").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"junctions.1.sheet_resistance": None}, "junctions.1.sheet_resistance: missing"),
        ({"junctions.0.tunnel_resistance": "1 ohm cm2"}, "only for the junctions below"),
        ({"junctions.2.diodes.0.j0_metal": "1 A/cm2"}, "only for the top junction"),
        ({"junctions.0.diodes": [{"table": TABLE[::-1]}]}, "table.1.suns: must be higher"),
        ({"junctions.0.diodes": [{"table": TABLE, "n": 1}]}, "cannot stand beside `table`"),
        ({"junctions.0.response.to": "100 nm"}, "junctions.0.response.to: must be above"),
    ],
)
def test_a_bad_stack_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        triple(changes)


def test_a_missing_band_gap_is_asked_for_away_from_the_reference_temperature():
    with pytest.raises(gridsim.DesignError, match=r"junctions\.2\.band_gap: missing"):
        build_device(triple({"junctions.2.band_gap": None, "cell.temperature": "80 degC"}))


@pytest.mark.parametrize(
    ("suns", "diode"),
    [(50, {"j0": "1.585e-10 A/cm2", "n": 1.163}), (100, {"j0": f"{(1.585e-10 * 6.192e-7) ** 0.5} A/cm2", "n": 1.4265})],
)
def test_under_even_light_a_table_is_the_diode_of_that_concentration(solve, suns, diode):
    tabled, plain = (
        solve({"cell.temperature": "60 degC", "light.suns": suns, "junction.diodes": [given]})
        for given in ({"table": TABLE}, diode)
    )
    assert (tabled.p_mp, tabled.p_ideal) == pytest.approx((plain.p_mp, plain.p_ideal), rel=1e-7)


def test_a_table_follows_the_local_light(solve):
    """With no resistance, half of the cell at 50 suns and half at one are two diodes side by side."""
    design, values = single_diode({"junction.diodes": [{"table": TABLE}], "junction.shunt": None, "light.suns": 50})
    half = {"unit": "mm", "shapes": [{"rectangle": [0, -9, 9, 9]}], "transmission": 0.02}
    halves = [{"j0": f"{float(row['j0'][:-6]) / 2} A/cm2", "n": row["n"]} for row in (TABLE[0], TABLE[2])]
    tabled = gridsim.simulate(design.replace({"light.shadow": half, "base.thickness": "0 um"}))
    plain = gridsim.simulate(design.replace({"junction.diodes": halves, "light.suns": 25.5, "base.thickness": "0 um"}))
    assert tabled.p_mp == pytest.approx(plain.p_mp, rel=1e-3)
    assert tabled.p_ideal == pytest.approx(plain.p_ideal, rel=1e-6)
    assert tabled.i_sc == pytest.approx(values["photocurrent"] * 25.5 / 20)


def test_light_beyond_a_tables_end_is_refused(solve):
    with pytest.raises(gridsim.DesignError, match=r"junction\.diodes\.0\.table: ends at 200"):
        solve({"junction.diodes": [{"table": TABLE}], "light": {"suns": 150, "profile": SPOT}}, tolerance=0.1)


@pytest.mark.ngspice
def test_a_table_reaches_the_netlist(small):
    exported = export_design(
        small({"junction.diodes": [{"table": TABLE}], "light": {"suns": 40, "profile": SPOT}}), 300
    )
    assert len(exported.circuit.models) > 100
    assert compare(exported, run_ngspice(exported.netlist(), 60)).passed


@pytest.mark.parametrize("inner", ["0 ohm/sq", "100 ohm/sq"])
@pytest.mark.parametrize("count", [2, 3])
def test_matched_junctions_on_ideal_sheets_are_one_diode_of_their_summed_voltage(count, inner):
    ideal = {"emitter.sheet_resistance": "0 ohm/sq", "external": {}, "junction.shunt": None}
    design, values = single_diode(ideal)
    junction = design.to_dict()["junction"]
    junctions = [junction] + [{**junction, "sheet_resistance": inner}] * (count - 1)
    # The brighter sun holds the photons for all of them.
    result = gridsim.simulate(design.replace({"junctions": junctions, "light.one_sun": f"{count} kW/m2"}))
    values |= {"nNsVth": count * values["nNsVth"], "resistance_series": 0.02, "resistance_shunt": np.inf}
    assert result.p_mp == pytest.approx(singlediode(**values)["p_mp"], rel=1e-5)


def test_a_stack_is_solved_tightly_from_a_cold_start_without_the_direct_solver():
    design = gridsim.load(templates()["multijunction"], {"pattern.fingers": 4, "light": {"suns": 5}})
    solver = NetworkSolver(mesh_family(design).discretise(2)[1], 1e-7)
    assert solver.maximum_power().current > 0
    assert not solver.fell_back
