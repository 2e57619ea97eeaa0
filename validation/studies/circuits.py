"""The cell as a circuit element, beside exact solutions and ngspice."""

import warnings

import numpy as np

import gridsim
from gridsim.design.templates import templates
from validation import circuits
from validation.reference import case
from validation.report import table

COMPACT = ("comb", "topcon", "module", "multijunction")


def _strip():
    arrays = gridsim.measure(circuits.strip(), "impedance", frequencies=[f"1e{n} Hz" for n in range(2, 10)]).arrays
    exact = circuits.strip_impedance(arrays["frequency"])
    return np.abs((arrays["resistance"] + 1j * arrays["reactance"]) / exact - 1).max()


def _ac_analysis():
    keys = {f"junction.{key}": value for key, value in circuits.CAPACITANCES.items()}
    design = case("comb-4mm", keys | {"pattern.fingers": 6, "light.suns": 10})
    return max(max(circuits.beside_ac_analysis(design, voltage, (2, 9), 150)) for voltage in (-1, 0.3, 0.6, 0.69))


def _laser():
    design = gridsim.load(templates()["laser"], {"pattern.fingers": 12, "light.offset": ["0.1 mm", "0 mm"]})
    return max(max(circuits.beside_ac_analysis(design, voltage, (4, 9), 1000)) for voltage in (4.0, 6.0))


def _tandem(scan, order):
    result = gridsim.simulate(circuits.lumped_tandem({"curve": {"scan": scan, "points": 101}}))
    return np.abs(circuits.tandem_in_ngspice(result.voltage[::order])[::order] - result.current).max() / result.i_sc


def _sectors():
    shares, design = [1, 0.9, 1, 0.7, 1, 1], circuits.six_sectors({"light": {"suns": 30, "wavelength": "808 nm"}})
    both = circuits.dimmed_sectors(design, shares), circuits.sectors_as_receiver(design, shares)
    whole, composed = (gridsim.simulate(each, tolerance=1e-4).p_mp for each in both)
    return abs(whole / composed - 1)


def _compact(name):
    model = gridsim.compact_model(design := gridsim.load(templates()[name]))
    (dim, bright), (cold, hot) = model.lights, model.temperatures
    corners = [(light, kelvin) for light in (dim, bright) for kelvin in (cold, hot)]
    dice = np.random.default_rng(0)
    within = [(dim * (bright / dim) ** dice.random(), dice.uniform(cold, hot)) for _ in range(8)]
    worst = np.abs(circuits.compact_errors(design, model, corners + within)).max()
    return f"`{name}`", model.elements, f"{100 * worst:.3f}", f"{100 * model.p_mp_error:.3f}"


def run():
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    differences = {
        "A strip's impedance from 100 Hz to 1 GHz, beside the exact one": _strip(),
        "A comb's impedance and response to light at four biases, beside ngspice's AC analysis": _ac_analysis(),
        "The same for a laser converter's six sectors under a misaligned beam, at two biases": _laser(),
        "An overloaded tandem's currents, scanned up, beside a transient in ngspice": _tandem("up", 1),
        "The same, scanned down": _tandem("down", -1),
        "The power of six unequal sectors, beside a receiver of six cells, at a tolerance of 1e-4": _sectors(),
    }
    rows = [(name, f"{difference:.1e}") for name, difference in differences.items()]
    models = table(("Compact model of", "Elements", "Largest error in ngspice, %", "Stated, %"), map(_compact, COMPACT))
    return f"{table(('Quantity', 'Largest relative difference'), rows)}\n\n{models}"
