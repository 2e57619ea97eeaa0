"""Cells in the factory and in the field, and what pvlib and the sum over single defects expect of them."""

from pathlib import Path

import numpy as np
import pandas
import pvlib

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.chance import samples_of
from validation.laws import THERMAL_VOLTAGE, lumped
from validation.reference import case

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
BYPASS_VOLTAGE = 0.5
HALF_CELL = {"photocurrent": 6.9, "j01": 1e-11, "j02": 2e-7, "series": 4e-3, "shunt": 40.0}  # A and ohm


def lumped_cell():
    junction = {"photocurrent": "40 mA/cm2", "photocurrent_temperature_coefficient": "0.05 %/K"}
    junction |= {"diodes": [{"j0": "1e-12 A/cm2"}], "shunt": "3000 ohm cm2", "series_resistance": "0.8 ohm cm2"}
    return lumped({"junction": junction})


def year_by_pvlib():
    """Return the energy [J] of that cell at Greensboro, facing south at the latitude's tilt."""
    hours, place = pvlib.iotools.read_tmy3(GREENSBORO)
    hours.index -= pandas.Timedelta(minutes=30)
    tilt = place["latitude"]
    sun = pvlib.solarposition.get_solarposition(hours.index, tilt, place["longitude"], place["altitude"])
    angles = tilt, 180, sun.apparent_zenith, sun.azimuth
    extra = pvlib.irradiance.get_extra_radiation(hours.index)
    plane = pvlib.irradiance.get_total_irradiance(
        *angles, hours.dni, hours.ghi, hours.dhi, extra, albedo=0.2, model="haydavies"
    )
    diffuse = pvlib.iam.martin_ruiz_diffuse(tilt)
    sky, ground = diffuse.values() if isinstance(diffuse, dict) else diffuse
    light = plane.poa_direct * pvlib.iam.martin_ruiz(pvlib.irradiance.aoi(*angles))
    light += plane.poa_sky_diffuse * sky + plane.poa_ground_diffuse * ground
    celsius = pvlib.temperature.faiman(plane.poa_global, hours.temp_air, hours.wind_speed)
    is_lit = light > 0
    photocurrent, j0, series, _, scale = pvlib.pvsystem.calcparams_desoto(
        light[is_lit], celsius[is_lit], 2e-5, THERMAL_VOLTAGE, 0.04, 1e-12, 3000, 0.8
    )
    return 3600 * float(pvlib.pvsystem.max_power_point(photocurrent, j0, series, 3000, scale)["p_mp"].sum())


def small_cell(changes=None):
    """Return a cell with few fingers, so that its grid's loss changes much over a year."""
    junction = {"photocurrent": "40 mA/cm2", "shunt": "3000 ohm cm2"}
    junction["diodes"] = [{"j0": "1e-13 A/cm2"}, {"j0": "1e-8 A/cm2", "n": 2}]
    keys = {"cell.size": ["14 mm", "20 mm"], "junction": junction, "emitter.sheet_resistance": "150 ohm/sq"}
    keys["pattern"] = {"type": "h", "fingers": 8, "finger_width": "30 um", "busbars": 2, "busbar_width": "0.2 mm"}
    return case("comb-4mm", keys | {"pads": {"type": "busbars"}, "light": {"suns": 1}}).replace(changes or {})


def hour_by_hour(design, hours):
    """Return the energy [J] of some pairs of an irradiance [W/m2] and a temperature [K]."""
    lit = ({"light.suns": own / 1000, "cell.temperature": f"{kelvin} K"} for own, kelvin in hours if own > 0.01)
    return 3600 * sum(gridsim.simulate(design.replace(each)).p_mp for each in lit)


def half_cut_module(suns):
    """Return 108 lumped half cells in three pairs of strings. `suns` holds the light of some, by their numbers."""
    side = 0.13  # m, on which a sun gives a real cell's current
    per_area = {"photocurrent": f"{HALF_CELL['photocurrent'] / side**2} A/m2"}
    per_area["diodes"] = [{"j0": f"{HALF_CELL[f'j0{n}'] / side**2} A/m2", "n": n} for n in (1, 2)]
    per_area |= {"series_resistance": f"{HALF_CELL['series'] * side**2} ohm m2"}
    per_area |= {"shunt": f"{HALF_CELL['shunt'] * side**2} ohm m2"}
    strings = [{"series": [f"{18 * each}-{18 * each + 17}"]} for each in range(6)]
    dimmed = {cell: f"{own * HALF_CELL['photocurrent'] / side**2} A/m2" for cell, own in suns.items()}
    receiver = {
        "grid": {"columns": 18, "rows": 6},
        "wiring": {"series": [{"bypass": True, "parallel": strings[first : first + 2]} for first in (0, 2, 4)]},
        # This diode is nearly the ideal clamp that PVMismatch has.
        "bypass": {"saturation_current": "1e-40 A", "n": BYPASS_VOLTAGE / THERMAL_VOLTAGE / np.log(7e40)},
        "changes": [{"cells": [cell], "set": {"junction.photocurrent": own}} for cell, own in dimmed.items()],
    }
    return lumped({"cell": {"size": [f"{side} m"] * 2}, "junction": per_area, "receiver": receiver})


def loss_by_single_breaks(design, places, tolerance):
    """Return the mean loss [W] from one break, over a quarter of a cell that is symmetric about both axes."""
    whole = gridsim.simulate(design, tolerance=tolerance).p_mp
    fingers, (width, height) = design.pattern.fingers, design.cell.size
    x = (np.arange(fingers // 2) + 0.5) * width / fingers
    y = (np.arange(places) + 0.5) * height / 2 / places
    breaks = ([{"type": "break", "position": [f"{across} m", f"{along} m"]}] for across in x for along in y)
    return whole - np.mean([_power(design.replace({"defects": each}), tolerance, whole) for each in breaks])


def _power(design, tolerance, unbroken):
    try:
        return gridsim.simulate(design, tolerance=tolerance).p_mp
    except gridsim.DesignError as error:
        if "wholly in a busbar" not in error.reason:
            raise
        return unbroken


def loss_by_random_breaks(design, mean_count, samples, tolerance):
    """Return the mean loss [W] over the mean number of breaks, and its standard error."""
    whole = gridsim.simulate(design, tolerance=tolerance).p_mp
    density = mean_count / np.prod(design.cell.size)
    random = design.replace({"defects": [{"type": "random-breaks", "density": f"{density} /m2"}]})
    losses = [
        whole - gridsim.simulate(each, tolerance=tolerance).p_mp if build_layout(each).details.size else 0.0
        for each in samples_of(random, "sum", samples)
    ]
    return np.mean(losses) / mean_count, np.std(losses) / np.sqrt(samples) / mean_count
