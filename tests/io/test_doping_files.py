"""Doping profiles as instruments and process simulators save them, against the formula that they tabulate."""

import numpy as np
import pytest

import gridsim
from gridsim.cell.junctions.emitter import Wafer, solve_emitter
from gridsim.design.doping import DopingFile, DopingFormula

WAFER = Wafer("p", 1e22, 180e-6, 0.0146, 8.6e15, 298.15)
DEPTH = np.linspace(0, 2, 201)
DOPANT = 2e19 * (1e16 / 2e19) ** ((DEPTH / 0.5) ** 2)
FLOOR = 1.5e17 * np.random.default_rng(0).normal(1, 0.05, DEPTH.size)
NAMES = "Depth (um),N (cm-3)"


def table(names, *columns):
    return names + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def sheet_resistance(tmp_path):
    def solve(text, **keys):
        (tmp_path / "profile.csv").write_text(text, encoding="utf-8")
        return solve_emitter(DopingFile(type="file", file="profile.csv", **keys), WAFER, tmp_path).sheet_resistance

    return solve


def of_formula():
    keys = DopingFormula(type="gaussian", surface_doping="2e19 cm-3", depth="0.5 um")
    return solve_emitter(keys, WAFER, None).sheet_resistance


OXIDE = [-0.08, -0.01, 0]
CLEAR = {
    "pairs": (table("Depth A (um),A,Depth B (nm),B", 3 * DEPTH, DOPANT, 1e3 * DEPTH, DOPANT), {"column": 4}),
    "pairs with densities first": (table("A,x (um),B,x (um)", DOPANT, 3 * DEPTH, DOPANT, DEPTH), {"column": 3}),
    "pairs without names": (table("", 3 * DEPTH, DOPANT, DEPTH, DOPANT), {"column": 4, "depth_unit": "um"}),
    "shared depths": (table("Depth (um),A,B", DEPTH, DOPANT / 2, DOPANT), {"column": "B"}),
    "densities first": (table("N,Depth (um)", DOPANT, DEPTH), {}),
    "labels": (table(f"Wafer,{NAMES}", ["w1"] * DEPTH.size, DEPTH, DOPANT), {}),
    "an oxide": (table(NAMES, np.r_[OXIDE, DEPTH], np.r_[0, 0, 0, DOPANT]), {}),
    "acceptors": (table(NAMES, DEPTH, -DOPANT), {}),
    "falling depths": (table(NAMES, DEPTH[::-1], DOPANT[::-1]), {}),
    "a floor below the wafer's doping": (table(NAMES, DEPTH, DOPANT + FLOOR / 100), {}),
    "carriers of a wafer that is doped more": (table(NAMES, DEPTH, np.where(DEPTH > 0.5, 4e16, DOPANT + 5e15)), {}),
}
UNCLEAR = {
    "a floor": (table(NAMES, DEPTH, DOPANT + FLOOR), {"background": "1.5e17 cm-3"}),
    "a smooth floor": (table(NAMES, DEPTH, DOPANT + 5e16), {"background": "5e16 cm-3"}),
    "a shifted surface": (table(NAMES, DEPTH + 3, DOPANT), {"surface": "3 um"}),
    "a doped oxide": (table(NAMES, np.r_[OXIDE, DEPTH], np.r_[1e21, 1e21, 1e21, DOPANT]), {"surface": "0 um"}),
    "an oxide from zero": (table(NAMES, np.r_[0, 0.02, DEPTH + 0.02], np.r_[0, 0, DOPANT]), {"surface": "20 nm"}),
    "two depths": (table("x (um),y (um),N", 2 * DEPTH, DEPTH, DOPANT), {"depth_column": 2}),
}


@pytest.mark.parametrize("name", CLEAR)
def test_each_form_gives_the_formulas_sheet_resistance(sheet_resistance, name):
    text, keys = CLEAR[name]
    assert sheet_resistance(text, **keys) == pytest.approx(of_formula(), rel=5e-3)


@pytest.mark.parametrize("name", UNCLEAR)
def test_an_unclear_profile_names_the_key_that_settles_it(sheet_resistance, name):
    text, keys = UNCLEAR[name]
    with pytest.raises(gridsim.DesignError, match=f"give .*`{next(iter(keys))}"):
        sheet_resistance(text)
    assert sheet_resistance(text, **keys) == pytest.approx(of_formula(), rel=5e-3)


def test_a_level_tail_that_is_dopant_conducts(sheet_resistance):
    assert sheet_resistance(table(NAMES, DEPTH, DOPANT + FLOOR), background="0 cm-3") < 0.95 * of_formula()
