"""Wiring of any depth, the costs of cells and modules, and the fit to a data sheet."""

import numpy as np
import pytest

import gridsim
from gridsim.base.limits import Options
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.simulation.export.receiver import export_receiver
from validation.field import half_cut_module, lumped_cell, small_cell
from validation.receivers import BYPASS, lumped_receiver

CURRENTS = [30, 12, 28, 25, 30]


@pytest.mark.parametrize(
    ("suns", "by_pvmismatch"), [({4: 0.2}, 277.533), ({0: 0.1, 18: 0.2, 40: 0.8, 80: 0.6}, 231.939)]
)
def test_a_shaded_half_cut_module_has_the_power_that_pvmismatch_gives(suns, by_pvmismatch):
    assert gridsim.simulate(half_cut_module(suns)).p_mp == pytest.approx(by_pvmismatch, rel=1e-4)


@pytest.mark.ngspice
def test_ngspice_agrees_with_groups_within_groups():
    inner = {"parallel": [{"series": ["0-1"], "bypass": True}, {"series": [2, 3]}], "bypass": True}
    design = lumped_receiver(CURRENTS, wiring={"series": [inner, 4]}, bypass=BYPASS).replace({"curve.points": 15})
    exported = export_receiver(design, 100, Options(), lambda text: None)
    assert exported.compare(run_ngspice(exported.netlist(), 60)).max_deviation < 1e-5


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ({"series": ["0-3"]}, "4"),
        ({"series": ["0-4", 2]}, "2"),
        ({"series": ["0-4", {"parallel": []}]}, "leaves the circuit open"),
        ({"series": ["0-4"], "bypass": True}, "bypass"),
    ],
)
def test_a_wiring_that_cannot_be_built_is_refused(wiring, message):
    with pytest.raises(gridsim.DesignError, match=f"receiver.*{message}"):
        lumped_receiver(CURRENTS, wiring=wiring)


def test_each_paste_has_its_own_price_and_silver_and_a_string_pays_for_each_cell():
    metal = {"metal.thickness": "10 um", "metal.density": "10 g/cm3", "metal.silver_content": "90 %"}
    prices = {"metal": "100 /kg", "busbar_metal": "50 /kg", "silver": "1000 /kg", "cell": 0.01}
    design = small_cell(metal | {"metal.busbars.silver_content": "60 %", "prices": prices})
    fingers, busbars = 0.1 * np.array([8 * 30e-6 * 19.6e-3, 2 * 0.2e-3 * 14e-3])
    cell = gridsim.simulate(design)
    assert cell.silver_mass == pytest.approx(0.9 * fingers + 0.6 * busbars)
    assert cell.cost_per_watt == pytest.approx((1000 * fingers + 650 * busbars + 0.01) / cell.p_mp)
    string = {"receiver": {"grid": {"columns": 3}, "bypass": BYPASS}, "prices.bypass_diode": 0.2, "prices.receiver": 5}
    assert gridsim.simulate(design.replace(string)).cost == pytest.approx(3 * cell.cost + 0.6 + 5)


def test_a_data_sheet_gives_back_the_values_that_made_it():
    start = lumped_cell().replace({"receiver": {"grid": {"columns": 4}}})
    real = {"junction.photocurrent": "37 mA/cm2", "junction.diodes.0.j0": "3e-12 A/cm2"}
    sheet = gridsim.simulate(
        start.replace(real | {"external.series_resistance": "0.5 ohm", "junction.shunt": "500 ohm cm2"})
    )
    figures = {
        key: f"{getattr(sheet, key)} {'A' if key[0] == 'i' else 'V'}" for key in ("i_sc", "v_oc", "i_mp", "v_mp")
    }
    fitted = gridsim.match(start, **figures).design
    found = fitted.junction.photocurrent, fitted.junction.diodes[0].j0, fitted.external.series_resistance
    assert (*found, fitted.junction.shunt) == pytest.approx((370, 3e-8, 0.5, 0.05), rel=0.03)


def test_a_design_that_resists_a_little_more_than_its_data_sheet_is_told_so():
    sheet = gridsim.simulate(lumped_cell())
    figures = {
        key: f"{getattr(sheet, key)} {'A' if key[0] == 'i' else 'V'}" for key in ("i_sc", "v_oc", "i_mp", "v_mp")
    }
    own = lumped_cell().junction.series_resistance + 0.01 * sheet.v_mp / sheet.j_mp
    with pytest.warns(gridsim.GridsimWarning, match="resists more than the data sheet"):
        fitted = gridsim.match(lumped_cell().replace({"junction.series_resistance": f"{own} SI"}), **figures)
    assert fitted.design.external.series_resistance == 0
