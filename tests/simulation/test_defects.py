import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.design.laws.breakdown import BreakdownLaw
from gridsim.design.quantities import quantities
from gridsim.design.templates import templates
from validation import reference
from validation.studies.spice import damaged, export_design

EVERYWHERE = {"type": "region", "unit": "m", "shapes": [{"rectangle": [-1, -1, 1, 1]}]}
ALL_KEYS = {
    "junction.shunt": "20 ohm cm2",
    "junction.diodes.0.j0_metal": "2e-11 A/cm2",
    "rear": {
        "sheet_resistance": "0.05 ohm/sq",
        "contact_resistivity": "1 mohm cm2",
        "solder_resistance": "0.1 mohm cm2",
        "base_sheet_resistance": "20 ohm/sq",
        "pattern": {"type": "comb", "fingers": 3, "finger_width": "0.2 mm", "frame": "0.1 mm"},
        "pads": {"type": "busbars"},
    },
}


def scaled(quantity, factor):
    return quantity.scalar.written(factor * quantity.value, 15)


@pytest.mark.parametrize("stack", [False, True])
def test_a_region_over_the_whole_cell_is_that_value(small, stack):
    design = (
        gridsim.load(templates()["multijunction"], {"pattern.fingers": 12, "light": {"suns": 20}})
        if stack
        else small(ALL_KEYS)
    )
    given = [q for q in quantities(design).values() if q.value and (not stack or q.key[:2] == ("junctions", 1))]
    assert len(given) >= 4
    regions, changes = [], {}
    for index, quantity in enumerate(given):
        # Unequal factors keep a resistivity from cancelling against its thickness.
        factor = 1.2 + 0.03 * index
        changes[quantity.path] = scaled(quantity, factor)
        change = {"factor": factor} if index % 2 else {"value": changes[quantity.path]}
        regions.append({**EVERYWHERE, "of": quantity.path, **change})
    covered = gridsim.simulate(design.replace({"defects": regions}), tolerance=2e-4)
    plain = gridsim.simulate(design.replace(changes), tolerance=2e-4)
    assert (covered.p_mp, covered.v_oc) == pytest.approx((plain.p_mp, plain.v_oc), rel=2e-5)
    # The power hardly depends on a small resistance, but its own loss does.
    for name in plain.resistance_costs.keys() & plain.losses.keys():
        assert covered.losses[name] == pytest.approx(plain.losses[name], rel=0.01), name
    if not stack:
        assert covered.rear_losses == pytest.approx(plain.rear_losses, rel=0.01)
    assert covered.p_mp + sum(covered.losses.values()) == pytest.approx(covered.p_ideal, rel=1e-5)


def two_diodes_in_parallel(result, first, second, share):
    voltage = result.voltage
    return share * pvlib.pvsystem.i_from_v(voltage, **first) + (1 - share) * pvlib.pvsystem.i_from_v(voltage, **second)


@pytest.mark.parametrize(
    ("shape", "share"), [({"rectangle": [-5, -5, -2, 5]}, 0.3), ({"circle": [1, 2, 2]}, 0.04 * np.pi)]
)
def test_a_region_of_high_j0_is_a_second_cell_in_parallel(shape, share):
    region = {"type": "region", "of": "junction.diodes.0.j0", "factor": 30, "unit": "mm", "shapes": [shape]}
    design, values = reference.single_diode({"external": {}, "defects": [region]})
    values["resistance_series"] -= 0.01
    result = gridsim.simulate(design, tolerance=1e-4)
    worse = {**values, "saturation_current": 30 * values["saturation_current"]}
    expected = two_diodes_in_parallel(result, worse, values, share)
    assert result.current == pytest.approx(expected, abs=2e-4 * result.i_sc)
    assert result.p_mp == pytest.approx((expected * result.voltage).max(), rel=3e-4)
    assert result.losses["defects"] > 0


@pytest.mark.parametrize("unit", ["degC", "K"])
def test_a_temperature_map_gives_each_place_its_own_diode(tmp_path, unit):
    offset = 273.15 * (unit == "K")
    np.savetxt(tmp_path / "t.csv", np.array([[-20, -20, 70, 70, 70]] * 2) + offset, "%.2f", ",")
    changes = {"external": {}, "junction.diodes.0.n": 1, "junction.diodes.0.j0": "1e-12 A/cm2"}
    design, values = reference.single_diode(
        {**changes, "cell.temperature_map": {"file": tmp_path / "t.csv", "unit": unit}}
    )
    result = gridsim.simulate(design)
    cold, hot = (
        pvlib.pvsystem.calcparams_desoto(1000, t, 0, values["nNsVth"] / 1.163, 0.56, 1e-12, 500, 0.02, temp_ref=26.85)
        for t in (-20, 70)
    )
    cells = (dict(zip(values, parameters, strict=True)) for parameters in (cold, hot))
    expected = two_diodes_in_parallel(result, *cells, 0.4)
    assert result.p_mp == pytest.approx((expected * result.voltage).max(), rel=1e-3)
    assert (result.t_min, result.t_mean, result.t_max) == pytest.approx((253.15, 307.15, 343.15))


def test_a_map_is_the_regions_of_its_pixels(solve, tmp_path):
    (tmp_path / "r.txt").write_text("x (mm);y (mm);Rsheet (ohm/sq)\n-1,0;-1;100\n1,0;-1;100\n-1,0;1;900\n1,0;1;100\n")
    changes = {"emitter.sheet_resistance": "100 ohm/sq", "cell.size": ["4 mm", "4 mm"], "light.suns": 0.5}
    defect = {"of": "emitter.sheet_resistance"}
    mapped = solve({**changes, "defects": [{**defect, "type": "map", "file": tmp_path / "r.txt"}]}, tolerance=1e-4)
    region = {**defect, "type": "region", "factor": 9, "unit": "mm", "shapes": [{"rectangle": [-2, 0, 0, 2]}]}
    drawn = solve({**changes, "defects": [region]}, tolerance=1e-4)
    assert mapped.p_mp == pytest.approx(drawn.p_mp, rel=1e-4)
    assert mapped.losses["emitter"] == pytest.approx(3 * solve(changes).losses["emitter"], rel=0.15)
    assert "100 ohm/sq to 900 ohm/sq" in mapped.notes[0]


def test_a_point_shunt_on_ideal_sheets_is_a_resistor_across_the_terminals():
    shunt = {"type": "shunt", "position": ["2 mm", "-3 mm"], "resistance": "4 ohm"}
    design, values = reference.single_diode({"external": {}, "defects": [shunt]})
    result = gridsim.simulate(design)
    expected = pvlib.pvsystem.i_from_v(result.voltage, **{**values, "resistance_series": 0.02}) - result.voltage / 4
    assert result.current == pytest.approx(expected, abs=1e-4)
    assert result.losses["defects"] == pytest.approx(result.v_mp**2 / 4, rel=1e-3)


def test_a_point_shunt_between_two_contacts_has_its_spreading_resistance():
    """Midway in a strip of width W it is R ln(2 W / pi r) / 2 pi, where r is the square's geometric mean distance."""
    shunt = {"type": "shunt", "position": ["0 mm", "0 mm"], "resistance": "1 ohm", "size": "10 um"}
    design = reference.square_sheet(("left", "right")).replace({"light.suns": 0, "curve.to": "0.1 V"})
    long_strip = {"unit": "mm", "shapes": [{"rectangle": [-0.55, -2, 0.55, 2]}]}
    bars = [{"rectangle": [-0.55, -2, -0.5, 2]}, {"rectangle": [0.5, -2, 0.55, 2]}]
    design = design.replace(
        {"cell.outline": long_strip, "pattern.shapes": bars, "pads.shapes": bars, "defects": [shunt]}
    )
    spreading = np.log(2e-3 / (np.pi * 0.44705 * 10e-6)) / (2 * np.pi)
    assert -0.1 / gridsim.simulate(design).current[-1] == pytest.approx(1 + spreading, rel=2e-3)


def test_a_broken_finger_is_the_pattern_with_that_gap(solve):
    changes = {"cell.size": ["3 mm", "4 mm"], "pattern.fingers": 3, "pattern.busbar_width": "0.1 mm"}
    gap = {"type": "break", "position": ["0.9 mm", "1.5 mm"], "length": "0.2 mm"}
    broken = solve({**changes, "defects": [gap]}, tolerance=1e-4)
    lines = [[[-1, -2], [-1, 2]], [[0, -2], [0, 2]], [[1, -2], [1, 1.4]], [[1, 1.6], [1, 2]]]
    pattern = {"type": "shapes", "unit": "mm", "shapes": [{"line": line, "width": 0.03} for line in lines]}
    pattern["busbar_shapes"] = [{"rectangle": [-1.5, y, 1.5, y + 0.1]} for y in (-2, 1.9)]
    drawn = solve({**changes, "pattern": pattern}, tolerance=1e-4)
    assert broken.coverage == pytest.approx(drawn.coverage, rel=1e-9)
    assert broken.p_mp == pytest.approx(drawn.p_mp, rel=1e-4)
    assert broken.losses["fingers"] > 1.5 * solve(changes).losses["fingers"]
    assert broken.notes == ("defects.0: the finger is broken at (1, 1.5) mm",)


def test_missing_metal_can_leave_a_finger_floating(solve):
    shapes = [{"rectangle": [0, y, 0.6, y + 0.1]} for y in (-1.5, 1.5)]
    with pytest.warns(gridsim.GridsimWarning, match="reaches no pad"):
        solve({"defects": [{"type": "missing-metal", "unit": "mm", "shapes": shapes}]})


def test_the_breakdown_current_flows_at_the_breakdown_voltage():
    breakdown = {"voltage": "8 V", "current": "2 A/cm2", "softness": "0.2 V"}
    changes = {"junction.breakdown": breakdown, "curve": {"from": "-8.2 V", "to": "0 V", "points": 42}, "external": {}}
    result = gridsim.simulate(reference.single_diode({**changes, "base.resistivity": "0 ohm cm"})[0])
    expected = result.i_sc - result.voltage / 500 + 2 * np.exp((-result.voltage - 8) / 0.2)
    assert result.current == pytest.approx(expected, rel=1e-3)


@given(st.floats(-300, 3), st.floats(0.5, 50), st.floats(0.01, 2), st.floats(-12, -2))
def test_a_junction_in_breakdown_solves_its_own_equation(voltage, breakdown, softness, resistance):
    law = JunctionLaw(
        (DiodeLaw(1e-8, 0.026), BreakdownLaw.through(breakdown, 1e4, softness), ShuntLaw(0.1)), {"base": 10**resistance}
    )
    current = law.respond(np.array([voltage]), 300.0).current
    inner = voltage - 10**resistance * current
    assert law.dark_response(inner).current - 300 == pytest.approx(current, rel=1e-6, abs=1e-4)


@pytest.mark.ngspice
@pytest.mark.parametrize("kind", ["a temperature map", "a mount", "breakdown", "a rear grid"])
def test_a_damaged_cell_agrees_with_ngspice(tmp_path, kind):
    exported = export_design(damaged(kind, tmp_path).replace({"curve.points": 12}), unknowns=500)
    check = compare(exported, run_ngspice(exported.netlist(), 120))
    assert check.max_deviation < 1e-5
    assert check.passed
    assert ("* site N x/mm y/mm T/K" in "\n".join(exported.netlist())) == (kind in ("a temperature map", "a mount"))


REGION = {"type": "region", "unit": "mm", "shapes": [{"circle": [0, 0, 1]}]}


@pytest.mark.parametrize(
    ("defect", "message"),
    [
        ({**REGION, "of": "emitter.sheet_resistence", "factor": 2}, 'of: .* did you mean "emitter.sheet_resistance"'),
        ({**REGION, "of": "rear.sheet_resistance", "factor": 2}, "is not a material value of this design"),
        ({**REGION, "of": "junction.shunt", "factor": 2}, "factor: junction.shunt is not given"),
        ({**REGION, "of": "junction.shunt", "value": "0 ohm cm2"}, "would short the cell"),
        ({**REGION, "of": "base.resistivity", "value": 3}, "value: 3 has no unit"),
        ({**REGION, "of": "junction.diodes.0.n", "factor": 0}, "outside the range"),
        ({**REGION, "of": "base.resistivity", "factor": 2, "unit": "m", "shapes": [{"circle": [5, 5, 1]}]}, "outside"),
        ({"type": "shunt", "position": ["5 mm", "0 mm"], "resistance": "1 ohm"}, r"\(5, 0\) mm lies outside the cell"),
        ({"type": "shunt", "position": ["0 mm", "0 mm"], "resistance": "1 ohm", "junction": 1}, "the cell has 1"),
        ({"type": "break", "position": ["0.3 mm", "2.06 mm"], "length": "10 um"}, "lies wholly in a busbar"),
        ({"type": "missing-metal", "unit": "um", "shapes": [{"rectangle": [0, 0, 1, 1]}]}, "lies on no metal"),
    ],
)
def test_a_defect_that_cannot_be_is_refused(solve, defect, message):
    with pytest.raises(gridsim.DesignError, match=rf"defects\.0.*{message}"):
        solve({"defects": [defect]})


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("20 30\n40 50", {}, "unit: missing, and the file has none"),
        ("20 30\n40 50", {"unit": "K"}, "takes cell.temperature to 20 K, outside the range"),
        ("20 30\n40 50", {"unit": "mm"}, "wrong kind of unit"),
        (">150 30 30\n40 50 50\n40 20 50", {"unit": "degC"}, "t.txt:1: .>150. starts a row of numbers"),
        ("20 30\n40 NaN", {"unit": "degC"}, "not a finite number"),
    ],
)
def test_a_bad_temperature_map_is_refused(solve, tmp_path, text, keys, message):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(gridsim.DesignError, match=message):
        solve({"cell.temperature_map": {"file": tmp_path / "t.txt", **keys}})


@pytest.mark.ngspice
@pytest.mark.parametrize(("voltage", "softness"), [(3, 0.4), (2, 0.02)])
def test_a_soft_or_a_sharp_breakdown_agrees_with_ngspice(small, voltage, softness):
    breakdown = {"voltage": f"{voltage} V", "softness": f"{softness} V"}
    exported = export_design(small({"junction.breakdown": breakdown, "curve.from": f"-{voltage} V"}), unknowns=200)
    assert compare(exported, run_ngspice(exported.netlist(), 60)).passed


@pytest.mark.parametrize("rows", [40, 200])
def test_the_error_of_a_streaky_map_is_within_its_estimate(solve, tmp_path, rows):
    np.savetxt(tmp_path / "r.txt", np.tile([[3000], [30]], (rows // 2, 5)))
    changes, defect = {"cell.size": ["1 mm", "4 mm"], "pattern.fingers": 2}, {"of": "emitter.sheet_resistance"}
    edges = np.linspace(2, -2, rows + 1).tolist()
    stripes = [{"rectangle": [-1, edges[row + 1], 1, edges[row]]} for row in range(0, rows, 2)]
    changes["emitter.sheet_resistance"] = "30 ohm/sq"
    mapped = solve({**changes, "defects": [{**defect, "type": "map", "file": tmp_path / "r.txt", "unit": "OHM/SQ"}]})
    drawn = solve(
        {**changes, "defects": [{**defect, "type": "region", "factor": 100, "unit": "mm", "shapes": stripes}]},
        tolerance=5e-5,
    )
    assert abs(mapped.p_mp / drawn.p_mp - 1) <= mapped.p_mp_error <= 1e-3


def test_a_short_behind_the_emitter_leaves_far_more_power_than_in_a_lumped_cell(solve):
    """A spot that is shorted draws only what the sheet lets through, so a still better short changes nothing."""
    spot = {"type": "region", "of": "junction.shunt", "unit": "mm", "shapes": [{"rectangle": [-0.1, 0.9, 0.1, 1.1]}]}
    changes = {"junction.shunt": "1e4 ohm cm2", "base.resistivity": "0 ohm cm"}
    defects = ([{**spot, "value": f"{resistance} ohm cm2"}] for resistance in (1e-8, 1e-9))
    short, better = (solve({**changes, "defects": each}, tolerance=0.01) for each in defects)
    assert short.v_oc > 0.1
    assert better.p_mp == pytest.approx(short.p_mp, rel=0.02)
