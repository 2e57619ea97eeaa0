import json
import warnings

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib import pvsystem

import gridsim
from validation.reference import CASES, case
from validation.studies.fits import START, TRUE, noisy_curves

THERMAL = 1.380649e-23 * 298.15 / 1.602176634e-19
KEYS = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "n")


def curve_of(values, voltage, noise=0.0, **keys):
    return gridsim.Curve(voltage, pvsystem.i_from_v(voltage, *values[:4], values[4] * THERMAL) + noise, **keys)


def test_rtc_france_gives_the_published_optimum(cli, tmp_path, small):
    found = json.loads(cli("fit", CASES / "rtc-france.csv", "--area", "25.5 cm2", "--json", "--out", tmp_path).stdout)
    assert found["rmse"] <= 7.731e-4
    assert [found[key] for key in KEYS] == pytest.approx([0.760788, 0.310684e-6, 0.036547, 52.890, 1.47727], rel=1e-4)
    assert {file.name for file in tmp_path.iterdir()} == {"fit.json", "fit.csv", "fit.png"}
    pasted = small(yaml.safe_load(found["block"]))
    assert pasted.junction.shunt == pytest.approx(52.89 * 25.5e-4, rel=1e-3)


@settings(max_examples=12)
@given(st.floats(-6, 1), st.floats(1, 3.5), st.floats(14, 45), st.floats(0.005, 0.25), st.floats(1, 3), st.booleans())
def test_any_diode_is_recovered_with_no_start(decade, n, folds, series, shunt, is_lit):
    current, v_oc = 10**decade, folds * n * THERMAL
    values = [current * is_lit, current * np.exp(-folds), series * v_oc / current, 10**shunt * v_oc / current, n]
    fit = gridsim.fit(curve_of(values, np.linspace(-0.1, 1.1, 70) * v_oc, kind="light" if is_lit else "dark"))
    assert [fit.values[key] for key in KEYS] == pytest.approx(values, rel=1e-4, abs=0)


@pytest.mark.parametrize("n", [None, (None, None)])
def test_two_diodes_are_recovered(n):
    inner = np.linspace(0.01, 0.72, 90)
    drawn = 1e-13 * np.expm1(inner / THERMAL) + 2e-8 * np.expm1(inner / 2 / THERMAL) + inner / 2e4
    values = gridsim.fit(gridsim.Curve(inner + 0.1 * drawn, -drawn, kind="dark"), diodes=2, n=n).values
    expected = {"saturation_current": 1e-13, "n": 1, "saturation_current_2": 2e-8, "n_2": 2, "resistance_series": 0.1}
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_uncertainty_is_the_scatter_of_repeated_fits():
    values, random = [0.76, 3e-7, 0.036, 50, 1.5], np.random.default_rng(1)
    fits = [gridsim.fit(curve_of(values, np.linspace(-0.2, 0.6, 60), random.normal(0, 5e-4, 60))) for _ in range(30)]
    for key, true in zip(KEYS, values, strict=True):
        assert 0.6 < np.sqrt(np.mean([((fit.values[key] - true) / fit.uncertainty[key]) ** 2 for fit in fits])) < 1.4


def test_a_poor_fit_and_an_unseen_shunt_say_so():
    voltage = np.linspace(0, 0.6, 60)
    step = -0.1 / (1 + np.exp((0.25 - voltage) / 0.01))
    with pytest.warns(gridsim.GridsimWarning) as caught:
        assert gridsim.fit(curve_of([0.76, 3e-7, 0.036, 50, 1.5], voltage, step)).is_poor
    assert "poor fit" in str(caught[0].message)
    with pytest.warns(gridsim.GridsimWarning, match="no shunt"):
        fit = gridsim.fit(
            curve_of([0.76, 3e-7, 0.036, np.inf, 1.5], voltage, 1e-3 * np.cos(np.pi * np.arange(60)), area=1e-3)
        )
    assert "shunt" not in fit.block


def test_the_distributed_fit_recovers_j0_and_the_contact_within_its_uncertainty(tmp_path):
    # The comb is periodic, so a strip of 2 of its 22 fingers gives an eleventh of its current.
    strip = case("comb-4mm", {**START, "cell.size": [f"{4 / 11} mm", "4.2 mm"], "pattern.fingers": 2})
    fit = gridsim.fit([gridsim.Curve(curve.voltage, curve.current / 11) for curve in noisy_curves(0)], design=strip)
    for path, true in TRUE.items():
        assert abs(fit.values[path] - true) < 2 * fit.uncertainty[path] < 0.15 * true
    assert [curve.suns for curve in fit.curves] == pytest.approx([1, 30, 100], rel=1e-3)
    fit.save(tmp_path)
    saved = gridsim.load(tmp_path / "fitted.yaml")
    assert saved.metal.contact_resistivity == pytest.approx(fit.values["metal.contact_resistivity"], rel=1e-4)


def test_a_contact_that_fits_to_zero_has_the_uncertainty_of_larger_ones(small):
    def fitted(changes):
        exact = gridsim.simulate(small(changes), tolerance=1e-4)
        noise = np.random.default_rng(0).normal(0, 3e-3 * exact.i_sc, 201)
        # A fine mesh leaves the noise as the only source of uncertainty.
        fit = gridsim.fit(gridsim.Curve(exact.voltage, exact.current + noise), design=small(), tolerance=3e-4)
        return fit.values["metal.contact_resistivity"], fit.uncertainty["metal.contact_resistivity"]

    with pytest.warns(gridsim.GridsimWarning, match="contact_resistivity"):
        value, uncertainty = fitted({"metal.contact_resistivity": "0 ohm cm2", "base.resistivity": "0.49 ohm cm"})
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        of_larger = fitted({})[1]
    assert value < 1e-12
    assert 1 / 3 < uncertainty / of_larger < 3


def test_resistances_in_series_cannot_be_told_apart_at_one_sun():
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        fit = gridsim.fit(
            noisy_curves(0)[0], design=case("comb-4mm"), vary=["base.resistivity", "metal.contact_resistivity"]
        )
    assert any("cannot tell" in text and "base.resistivity" in text and "contact" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["metal.contact"]}, "did you mean"),
        ({"vary": ["junction.shunt"]}, "to start from"),
        ({"vary": ["junction.photocurrent"]}, "--suns"),
        ({"diodes": 2}, "--vary"),
        ({"start": "0.9 V"}, "too few points"),
    ],
)
def test_a_fit_that_cannot_start_says_why(small, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.fit(gridsim.load_curve(CASES / "rtc-france.csv"), design=small(), **options)
