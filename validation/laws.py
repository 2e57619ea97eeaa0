"""Cells with measured curves, silicon wafers and luminescent coupling, and their answers from elsewhere."""

import numpy as np
from scipy.constants import Boltzmann, elementary_charge

import gridsim
from validation.reference import LAW_CASES, case

THERMAL_VOLTAGE = Boltzmann * 298.15 / elementary_charge
SPOT = {"type": "gaussian", "sigma": "1.2 mm"}

# PVcircuit's lumped tandem. The bottom photocurrent [mA/cm2] and `coupling_j0` [A/cm2] give Jsc [mA/cm2], Voc [V] and
# Pmp [mW/cm2]. Its roots are good to 1e-4.
PVCIRCUIT = {
    (14, 7.6235e-27): (14.0000, 2.47972, 29.428),
    (12, 0): (12.0000, 2.45662, 25.985),
    (12, 7.6235e-27): (12.3215, 2.47666, 26.802),
}
# pv-circuit-model's intrinsic recombination [mA/cm2] by voltage [V], in the wafer below.
PV_CIRCUIT_MODEL = {0.60: 0.0462099, 0.65: 0.349737, 0.70: 3.094666, 0.73: 12.65828, 0.75: 33.76667}
INTRINSIC_WAFER = {
    "doping_type": "n",
    "doping": "5e15 cm-3",
    "thickness": "130 um",
    "auger": "richter-2012",
    "hole_mobility": "1e5 cm2/V/s",  # The carriers are then spread evenly.
    "intrinsic_density": "8.5986e9 cm-3",
}


def lumped(sections):
    """Return a cell of 1 cm2 at one sun and 25 C, with no lateral resistance and no shadow."""
    return gridsim.Design.from_dict(
        {
            "cell": {"size": ["10 mm", "10 mm"]},
            "emitter": {"sheet_resistance": "0 ohm/sq"},
            "metal": {"resistivity": "0 ohm cm", "thickness": "5 um", "contact_resistivity": "0 ohm cm2"},
            "pattern": {"type": "mesh", "fingers": 1, "finger_width": "1 mm", "optical_finger_width": "0 mm"},
            "pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-0.5, -0.5, 0.5, 0.5]}]},
            "light": {"suns": 1},
            **sections,
        }
    )


def coupled_tandem(changes=None):
    return gridsim.load(LAW_CASES / "tandem-coupled.yaml", changes)


def pvcircuit_tandem(bottom, coupling_j0):
    """Return our Jsc [mA/cm2], Voc [V] and Pmp [mW/cm2] for a row of `PVCIRCUIT`."""
    junctions = [
        {"photocurrent": "14 mA/cm2", "diodes": [{"j0": "5.0823317e-27 A/cm2"}, {"j0": "7.1290474e-15 A/cm2", "n": 2}]},
        {
            "photocurrent": f"{bottom} mA/cm2",
            "diodes": [{"j0": "1.7894272e-20 A/cm2"}, {"j0": "1.3376948e-11 A/cm2", "n": 2}],
            "sheet_resistance": "0 ohm/sq",
            "coupling_j0": f"{coupling_j0} A/cm2",
        },
    ]
    result = gridsim.simulate(lumped({"junctions": junctions}))
    return 1e3 * result.i_sc, result.v_oc, 1e3 * result.p_mp


def intrinsic_recombination(voltage):
    """Return our current [mA/cm2] at a junction voltage [V]. It is the photocurrent that gives that Voc."""
    # At open circuit no current crosses the base, so Voc is the junction's own voltage.
    density = PV_CIRCUIT_MODEL[voltage]
    v_oc = [
        gridsim.simulate(
            lumped({"junction": {"photocurrent": f"{factor * density} mA/cm2"}, "base": INTRINSIC_WAFER}),
            tolerance=1e-5,
        ).v_oc
        for factor in (1, 1.01)
    ]
    return density * 1.01 ** ((voltage - v_oc[0]) / (v_oc[1] - v_oc[0]))


def write_curve(path, voltage, density, header=()):
    """Write a J-V file from voltages [V] and generated current densities [A/cm2], and return its keys."""
    lines = "\n".join([*header, "Voltage (V),J (mA/cm2)"])
    np.savetxt(path, np.c_[voltage, 1e3 * density], "%.9g", ",", header=lines, comments="")
    return {"file": str(path)}


def diode_and_curve(folder, noise=0.0, seed=0, changes=None):
    """Return a comb under a spot with two diodes and a shunt, and the same with that law's one-sun curve in a file.

    The `noise` is the standard deviation of the curve's points, as a fraction of Jsc.
    """
    junction = {
        "photocurrent": "35 mA/cm2",
        "diodes": [{"j0": "2e-13 A/cm2"}, {"j0": "1e-8 A/cm2", "n": 2}],
        "shunt": "2000 ohm cm2",
    }
    light = {"suns": 1, "profile": SPOT}
    small = {"pattern.fingers": 3, "emitter.sheet_resistance": "300 ohm/sq", "light": light, "junction": junction}
    design = case("comb-4mm", small).replace(changes or {})
    voltage = np.linspace(-0.1, 0.7, 161)
    dark = 2e-13 * np.expm1(voltage / THERMAL_VOLTAGE) + 1e-8 * np.expm1(voltage / 2 / THERMAL_VOLTAGE) + voltage / 2000
    density = 0.035 * (1 + np.random.default_rng(seed).normal(0, noise, voltage.size)) - dark
    return design, design.replace({"junction": {"curve": write_curve(folder / "local.csv", voltage, density)}})
