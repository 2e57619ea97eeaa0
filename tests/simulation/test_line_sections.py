"""One key sets each line's cross-section, for its resistance, its mass and its sensitivities alike."""

import numpy as np
import pytest

import gridsim
from gridsim.simulation.device.device import build_device
from validation.wafers import plain_wafer

DENSE = {"metal.density": "10 g/cm3"}
FINGERS, BUSBAR = 4 * 9.8 * 0.03, 6 * 0.2  # mm2


def region(path, corners, **change):
    return {"type": "region", "of": path, "unit": "mm", "shapes": [{"rectangle": corners}], **change}


def volume(changes):
    """Return the front's metal in mm2 times um."""
    return 1e12 * build_device(plain_wafer(DENSE | changes)).metal_volume


@pytest.mark.parametrize(
    ("keys", "defect", "expected"),
    [
        ({}, ("metal.thickness", [-9, -9, 9, 9], {"factor": 3}), 30 * (FINGERS + BUSBAR)),
        ({}, ("metal.thickness", [0, -9, 9, 9], {"value": "30 um"}), 20 * (FINGERS + BUSBAR)),
        (
            {"finger_shape_factor": 0.5},
            ("metal.thickness", [-9, -9, 9, 9], {"value": "4 um"}),
            2 * FINGERS + 4 * BUSBAR,
        ),
        ({"finger_thickness": "5 um"}, ("metal.thickness", [-9, -9, 9, 9], {"factor": 3}), 5 * FINGERS + 30 * BUSBAR),
        (
            {"finger_thickness": "5 um"},
            ("pattern.finger_thickness", [-9, 0, 9, 9], {"factor": 3}),
            10 * FINGERS + 10 * BUSBAR,
        ),
        (
            {"finger_line_resistance": "2 ohm/cm"},
            ("metal.resistivity", [-9, -9, 9, 9], {"factor": 3}),
            15 * FINGERS + 10 * BUSBAR,
        ),
    ],
)
def test_a_region_changes_the_metal_of_those_lines_that_its_value_sets(keys, defect, expected):
    path, corners, change = defect
    changes = {f"pattern.{key}": value for key, value in keys.items()}
    assert volume(changes | {"defects": [region(path, corners, **change)]}) == pytest.approx(expected, rel=1e-6)


def test_a_map_and_a_region_of_the_thickness_compound(tmp_path):
    np.save(tmp_path / "print.npy", np.array([[1.0, 2, 4]] * 3))
    pixels = {"type": "map", "of": "metal.thickness", "file": tmp_path / "print.npy", "unit": "factor"}
    defects = [pixels, region("metal.thickness", [2, -9, 9, 9], factor=2)]
    expected = 10 * (FINGERS * (1 + 2 + 2 + 8) / 4 + BUSBAR * (2 * 1 + 2 * 2 + 4 + 8) / 6)
    assert volume({"defects": defects}) == pytest.approx(expected, rel=1e-6)


def test_a_region_changes_the_mass_of_a_whole_rear():
    rear = {"resistivity": "3 uohm cm", "thickness": "20 um", "density": "2 g/cm3"}
    design = plain_wafer({"rear": rear, "defects": [region("rear.thickness", [0, -9, 9, 9], factor=2)]})
    assert build_device(design).metal_figures()["rear_metal_mass"] == pytest.approx(2000 * 60e-6 * 30e-6)


def test_a_line_resistance_takes_the_resistivitys_sensitivity():
    def relative(changes):
        return gridsim.simulate(plain_wafer(changes)).sensitivities().relative

    by_section = relative({"pattern.finger_cross_section": "100 um2"})
    by_resistance = relative({"pattern.finger_line_resistance": "3 ohm/cm"})
    assert by_resistance["metal.resistivity"] == pytest.approx(0, abs=1e-9)
    assert by_resistance["pattern.finger_line_resistance"] == pytest.approx(by_section["metal.resistivity"], rel=1e-4)
    assert by_section["pattern.finger_cross_section"] == pytest.approx(-by_section["metal.resistivity"], rel=1e-4)


def test_a_sensitivity_counts_that_more_power_leaves_less_heat():
    layers = [{"thickness": "0.5 mm", "conductivity": "400 W/m/K"}]
    design = plain_wafer(
        {"mount": {"sink_temperature": "25 degC", "heat_transfer_coefficient": "10 W/m2/K", "layers": layers}}
    )
    low, high = (
        gridsim.simulate(design.replace({"junction.photocurrent": f"{40 * factor} mA/cm2"})).p_mp
        for factor in (0.8, 1.2)
    )
    result = gridsim.simulate(design)
    assert result.sensitivities().relative["junction.photocurrent"] == pytest.approx(
        (high - low) / (0.4 * result.p_mp), rel=5e-3
    )


def test_half_of_the_grids_give_no_total_mass():
    rear = {"sheet_resistance": "0.01 ohm/sq", "pattern": plain_wafer().to_dict()["pattern"]}
    figures = build_device(plain_wafer(DENSE | {"rear": rear})).metal_figures()
    assert {key for key in figures if "mass" in key} == {"front_metal_mass"}


@pytest.mark.parametrize(
    ("key", "value", "path"),
    [
        ("finger_thickness", "5 um", "metal.thickness"),
        ("finger_line_resistance", "2 ohm/cm", "metal.thickness"),
        ("finger_line_resistance", "2 ohm/cm", "metal.resistivity"),
    ],
)
def test_a_region_that_would_miss_the_fingers_under_it_names_their_key(key, value, path):
    with pytest.raises(gridsim.DesignError, match=rf"defects\.0\.of: .*pattern\.{key}"):
        volume({f"pattern.{key}": value, "defects": [region(path, [-9, 1, 9, 9], factor=3)]})


def test_a_fit_finds_a_line_resistance(tmp_path):
    design = plain_wafer({"pattern.finger_line_resistance": "20 ohm/cm"})
    gridsim.simulate(design).to_dataframe().to_csv(tmp_path / "iv.csv", header=["V (V)", "I (A)", "P (W)"], index=False)
    start = design.replace({"pattern.finger_line_resistance": "5 ohm/cm"})
    fitted = gridsim.fit(gridsim.load_curve(tmp_path / "iv.csv"), design=start, vary=["pattern.finger_line_resistance"])
    assert fitted.design.pattern.finger_line_resistance == pytest.approx(2000, rel=0.02)
