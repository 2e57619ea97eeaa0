"""A year's energy, its weather files, and indoor light."""

import json

import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.studies.energy.hours import Hours, hours_of
from gridsim.studies.energy.rule import gauss_rule
from validation.field import GREENSBORO, hour_by_hour, lumped_cell, small_cell, year_by_pvlib

HEADING = "irradiance (W/m2),temperature (degC)\n"


@pytest.fixture(scope="module")
def year():
    return gridsim.energy(lumped_cell(), GREENSBORO)


@pytest.fixture
def day(tmp_path):
    (path := tmp_path / "day.csv").write_text(HEADING + "0,10\n100,15\n300,25\n")
    return path


def test_a_lumped_cells_year_is_pvlibs(year):
    assert year.energy == pytest.approx(year_by_pvlib(), rel=1e-3)
    assert abs(year.energy / year_by_pvlib() - 1) < year.energy_error
    assert year.energy + sum(year.losses.values()) == pytest.approx(year.ideal_energy, rel=1e-6)
    assert len(year.conditions) <= 7


def test_a_few_solves_give_what_a_solve_of_each_hour_gives(year, tmp_path):
    hours = np.column_stack([year.hourly["irradiance"], year.hourly["temperature"]])[::211]
    np.savetxt(
        path := tmp_path / "hours.csv", hours, delimiter=",", header="irradiance (W/m2),temperature (K)", comments=""
    )
    assert gridsim.energy(small_cell(), path).energy == pytest.approx(hour_by_hour(small_cell(), hours), rel=1e-3)


@given(st.integers(0, 1000))
def test_the_conditions_keep_the_light_and_the_mean_temperature(seed):
    dice = np.random.default_rng(seed)
    front = dice.uniform(0, 1000, 300)
    rear, temperature = front * dice.uniform(0.05, 0.2, 300), 280 + front / 30 + dice.normal(0, 5, 300)
    rule = gauss_rule(Hours(front, rear, temperature, front.sum(), False, ()), 4)
    hours, conditions = np.array([each.hours for each in rule]), np.array([each.condition for each in rule])
    light = hours * conditions[:, :2].sum(axis=1)
    assert hours @ conditions[:, :2] == pytest.approx([front.sum(), rear.sum()], rel=1e-6)
    assert light @ conditions[:, 2] == pytest.approx((front + rear) @ temperature, rel=1e-6)


def _as_epw(hours, place):
    lines = [f"LOCATION,x,-,USA,TMY3,1,{place['latitude']},{place['longitude']},{place['TZ']},{place['altitude']}"]
    lines += ["COMMENTS"] * 7
    for time, hour in zip(hours.index.shift(-1, "h"), hours.itertuples(), strict=True):
        values = dict.fromkeys(range(35), 0) | {0: 2001, 1: time.month, 2: min(time.day, 28 if time.month == 2 else 31)}
        values |= {3: time.hour + 1, 6: hour.temp_air, 13: hour.ghi, 14: hour.dni, 15: hour.dhi, 21: hour.wind_speed}
        lines.append(",".join(map(str, values.values())))
    return "\n".join(lines)


def _as_pvgis(hours, place):
    middles = hours.index.shift(-1, "h").tz_convert("UTC")
    names = {"T2m": "temp_air", "G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi", "WS10m": "wind_speed"}
    rows = [
        {"time(UTC)": f"{time:%Y%m%d:%H%M}", **{key: hour[name] for key, name in names.items()}}
        for time, hour in zip(middles, hours.to_dict("records"), strict=True)
    ]
    location = {"latitude": place["latitude"], "longitude": place["longitude"], "elevation": place["altitude"]}
    inputs = {"location": location | {"irradiance_time_offset": 0.5}}
    return json.dumps(
        {"inputs": inputs, "outputs": {"months_selected": [], "tmy_hourly": rows}, "meta": {"inputs": {}}}
    )


@pytest.mark.parametrize("written", [_as_epw, _as_pvgis])
def test_each_format_of_one_year_gives_the_same_light_on_a_plane_that_faces_east(written, tmp_path):
    (path := tmp_path / "weather.txt").write_text(written(*pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2001)))
    east = {"tilt": "60 deg", "azimuth": "90 deg"}
    own, usual = (
        hours_of(lumped_cell().replace({"site": east | {"weather": str(each)}})) for each in (path, GREENSBORO)
    )
    assert own.front.sum() == pytest.approx(usual.front.sum(), rel=2e-3)


def test_a_year_with_the_wrong_time_zone_is_set_by_its_own_light(tmp_path):
    (path := tmp_path / "late.csv").write_text(GREENSBORO.read_text().replace(",-5.0,", ",-4.0,", 1))
    east = {"tilt": "60 deg", "azimuth": "90 deg"}
    own, usual = (
        hours_of(lumped_cell().replace({"site": east | {"weather": str(each)}})) for each in (path, GREENSBORO)
    )
    assert own.front.sum() == pytest.approx(usual.front.sum(), rel=5e-3)
    assert "+60 minutes" in own.notes[0]
    assert "minutes" not in usual.notes[0]


def test_the_conditions_follow_a_stack_whose_light_changes_between_its_faces():
    """The power stands for a tandem, which gains from the rear's light only until its top cell limits it."""
    dice = np.random.default_rng(0)
    light, share = dice.uniform(50, 900, 2000), dice.choice([0.12, 0.85], 2000) + dice.uniform(-0.1, 0.1, 2000)
    hours = Hours(light * (1 - share), light * share, np.full(2000, 300.0), 0.0, False, ())

    def energy(*counts, **options):
        rule = gauss_rule(hours, *counts, **options)
        return sum(
            own * min(22 * front, 18 * front + 35 * rear) * np.log(front + rear) for own, (front, rear, _) in rule
        )

    exact = np.minimum(22 * hours.front, 18 * hours.front + 35 * hours.rear) @ np.log(light)
    assert abs(energy(4) / energy(3, follows_spread=False) - 1) > abs(energy(4) / exact - 1)
    assert energy(5, 6) == pytest.approx(exact, rel=1e-3)


def test_a_concentrator_takes_only_the_direct_light():
    hours = hours_of(lumped_cell().replace({"light.suns": 500, "site.weather": str(GREENSBORO)}))
    assert hours.front.sum() == pvlib.iotools.read_tmy3(GREENSBORO)[0].dni.sum()


def test_a_concentrator_without_a_mount_has_its_own_temperature_in_full_sun_and_air_of_20_c():
    hot = {"light.suns": 500, "cell.temperature": "80 degC", "site.weather": str(GREENSBORO)}
    hours, air = hours_of(lumped_cell().replace(hot)), pvlib.iotools.read_tmy3(GREENSBORO)[0].temp_air.to_numpy()
    assert hours.temperature == pytest.approx(273.15 + air + 0.06 * hours.front)


def test_only_a_bifacial_cell_gets_light_on_its_rear_and_more_over_snow(small_wafer):
    site = {"site.weather": str(GREENSBORO)}
    usual, snow = (hours_of(small_wafer(site | {"site.albedo": each})) for each in (0.2, 0.8))
    assert 0.05 < usual.rear.sum() / usual.front.sum() < 0.15
    assert snow.rear.sum() > 2.5 * usual.rear.sum()
    assert not hours_of(lumped_cell().replace(site)).rear.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:500] + lines[530:], "has a gap after"),
        (lambda lines: lines[:2000], "where a year has 8,760"),
        (lambda lines: ["time,sun", "1,2"], "is no TMY3, EPW or PVGIS year"),
        (lambda lines: [HEADING + "100,20", "-9999,20"], "a gap or out of range"),
        (lambda lines: [HEADING + "100,20", "9999,20"], "a gap or out of range"),
        (lambda lines: [HEADING + "100,20", ",20", "100,20"], "weather.csv:3"),
        (
            lambda lines: ["time," + HEADING + "6:00,1,20", *(f"6:{n}0,9{n},20" for n in range(1, 5))],
            "not an hour apart",
        ),
        (lambda lines: [HEADING.replace("temp", "air temp") + "1,20", "90,20"], "of the cell"),
        (lambda lines: [HEADING + "1,10", "90,12", "300,15", "500,21", "891,58"], "a total"),
        (lambda lines: [HEADING + "0,20", "0,21"], "no light reaches the cell"),
    ],
)
def test_bad_weather_is_refused(change, message, tmp_path):
    (path := tmp_path / "weather.csv").write_text("\n".join(change(GREENSBORO.read_text().splitlines())))
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.energy(lumped_cell(), path)


def test_the_matrix_has_the_conditions_of_the_standard(day):
    matrix = gridsim.energy(lumped_cell(), day, matrix=True).matrix
    hot = next(each for each in matrix if (each["irradiance"], each["temperature"]) == (600, 348.15))
    assert len(matrix) == 22
    assert hot["i_sc"] == pytest.approx(0.6 * 0.04 * (1 + 50 * 5e-4), rel=1e-3)


@pytest.mark.usefixtures("blank_pictures")
def test_the_commands_rank_by_the_energy(cli, day, tmp_path):
    paths = [tmp_path / f"{fingers}.yaml" for fingers in (8, 14)]
    for path in paths:
        path.write_text(small_cell({"pattern.fingers": int(path.stem), "prices": {"cell": 2}}).to_yaml())
    own = json.loads(cli("energy", paths[0], "--weather", day, "--json", "--out", tmp_path / "year").stdout)
    assert own["energy"] == pytest.approx(hour_by_hour(small_cell(), [(100, 288.15), (300, 298.15)]))
    assert own["cost_per_energy"] == pytest.approx(2 / (25 * 8760 / 3) / own["energy"])
    assert (tmp_path / "year" / "report.html").is_file()
    table = gridsim.sweep(gridsim.load(paths[0], {"site.weather": str(day)}), {"pattern.fingers": [8, 14]}, workers=1)
    assert table.attrs["objective"] == "energy"
    assert table.energy[0] == pytest.approx(own["energy"])
    assert table.energy.idxmax() != table.p_mp.idxmax()
    assert json.loads(cli("compare", *paths, "--weather", day, "--json").stdout)["objective"] == "energy"


def test_the_best_grid_for_dim_light_is_that_of_a_sweep(day):
    design = small_cell({"site.weather": str(day), "optimize.vary": {"pattern.fingers": [4, 14]}})
    found = gridsim.optimize(design).design.pattern.fingers
    energies = gridsim.sweep(design, {"pattern.fingers": [found - 1, found, found + 1]}, workers=1).energy
    assert energies[1] == pytest.approx(energies.max(), rel=2e-4)


@pytest.mark.parametrize(
    ("lamp", "efficacy"), [("led-warm", 311.8), ("led-neutral", 317.0), ("led-cool", 305.3), ("fluorescent", 336.9)]
)
def test_lux_follow_each_lamps_luminous_efficacy(lamp, efficacy):
    """The efficacies [lm/W] are those that colour-science gives for the CIE's illuminants."""
    junction = {"response": {"eqe": 0.8, "from": "350 nm", "to": "800 nm"}, "diodes": [{"j0": "1e-20 A/cm2"}]}
    result = gridsim.simulate(lumped_cell().replace({"junction": junction, "light": {"lux": 500, "spectrum": lamp}}))
    assert result.power_on_cell == pytest.approx(1e-4 * 500 / efficacy, rel=5e-3)
