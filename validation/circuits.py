"""Cells as circuit elements, with the exact solutions and the runs of ngspice that they are held to."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import shapely

import gridsim
from gridsim.base.limits import Options
from gridsim.circuit.small_signal import SmallSignal
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.ngspice import find_ngspice
from gridsim.design.templates import templates
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.export.netlist import export_design

_IDEAL_METAL = {"resistivity": "0 ohm cm", "thickness": "1 um", "contact_resistivity": "0 ohm cm2"}
_LEFT_END = {"unit": "mm", "shapes": [{"rectangle": [-1, -0.25, -1 + 1e-4, 0.25]}]}
_PEAK, _VALLEY, _RECOVERY = (0.08, 1.0), (0.35, 0.2), 0.9  # V and A/cm2
CAPACITANCES = {
    "capacitance": "30 nF/cm2",
    "depletion_capacitance": {"zero_bias": "40 nF/cm2", "built_in_voltage": "0.7 V"},
    "diffusion_capacitance": {"transit_time": "1 us"},
}
TUNNEL = {
    "tunnel_peak_voltage": f"{_PEAK[0]} V",
    "tunnel_peak_current": f"{_PEAK[1]} A/cm2",
    "tunnel_valley_voltage": f"{_VALLEY[0]} V",
    "tunnel_valley_current": f"{_VALLEY[1]} A/cm2",
    "tunnel_recovery_voltage": f"{_RECOVERY} V",
}


def ngspice(lines, commands, vectors, mode=None):
    """Return the columns that ngspice writes for some vectors. A complex one has two."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        control = [".control", "set wr_singlescale", "set numdgt=15", *commands, f"wrdata out {vectors}", ".endc"]
        (folder / "test.cir").write_text("\n".join([*lines, *control, ".end\n"]))
        (folder / ".spiceinit").write_text(f"set ngbehavior={mode}\n" if mode else "")
        run = subprocess.run(
            [find_ngspice(), "-b", "test.cir"], cwd=folder, capture_output=True, text=True, timeout=300
        )
        assert (folder / "out").exists(), run.stdout[-1000:] + run.stderr[-1000:]
        return np.loadtxt(folder / "out", ndmin=2).T


def strip(changes=None):
    """A dark strip of 2 x 0.5 mm, with an ideal contact along its left end."""
    data = {
        "cell": {"size": ["2 mm", "0.5 mm"]},
        "junction": {"photocurrent": "30 mA/cm2", "shunt": "500 ohm cm2", "capacitance": "50 nF/cm2"},
        "emitter": {"sheet_resistance": "100 ohm/sq"},
        "metal": _IDEAL_METAL,
        "pattern": {"type": "shapes", **_LEFT_END},
        "pads": {"type": "shapes", **_LEFT_END},
        "light": {"suns": 0},
        "curve": {"to": "0.1 V"},
    }
    return gridsim.Design.from_dict(data).replace(changes or {})


def strip_impedance(frequencies):
    """Z = sqrt(R / Y) coth(L sqrt(R Y)) / b, in parallel with the junction under the contact."""
    sheet, admittance = 100.0, 1 / 0.05 + 2j * np.pi * frequencies * 5e-4
    breadth, contact = 0.5e-3, 1e-7
    line = np.sqrt(sheet / admittance) / np.tanh((2e-3 - contact) * np.sqrt(sheet * admittance)) / breadth
    return 1 / (1 / line + admittance * breadth * contact)


def beside_ac_analysis(design, voltage, decades, unknowns=400, mode=None):
    """Return the largest relative differences from ngspice, on one network, of Z and of the response to the light."""
    exported = export_design(design, unknowns, Options())
    lines = [line for line in exported.netlist() if not re.match(r"\.(dc|print|end$)|\nVload", line)]
    analysis = [f"ac dec 2 {10.0 ** decades[0]} {10.0 ** decades[1]}"]
    frequencies, *current = ngspice([*lines, f"Vload front 0 DC {voltage} AC 1"], analysis, "i(Vload)", mode)
    lit = [re.sub(r"^(Ilight.* DC (\S+))$", r"\1 AC \2", line) for line in lines]
    _, *from_light = ngspice([*lit, f"Vload front 0 DC {voltage}"], analysis, "i(Vload)", mode)

    solver = NetworkSolver(exported.circuit.network, 1e-7)
    signal = SmallSignal(solver.equations, solver.potentials(voltage), frequencies.max())
    of_impedance = signal.impedance(frequencies) * -(current[0] + 1j * current[1]) - 1
    of_light = signal.light_response(frequencies, 0.0) / (from_light[0] + 1j * from_light[1]) - 1
    return float(np.abs(of_impedance).max()), float(np.abs(of_light).max())


def compact_power(netlist, light, kelvin, v_oc, mode=None):
    """Return the maximum power [W] that ngspice finds for a compact model, with its default options."""
    circuit = [
        "test",
        netlist,
        "Xcell out 0 sun cell",
        f"Vsun sun 0 {light}",
        "Vload out 0 0",
        f".temp {kelvin - 273.15}",
    ]
    voltage, current = ngspice(circuit, [f"dc Vload 0 {v_oc} {v_oc / 1000}"], "i(Vload)", mode)
    return float((voltage * current).max())


def compact_errors(design, model, conditions):
    """Return the relative error of the power in ngspice at each pair of a light and a temperature [K]."""
    errors = []
    for light, kelvin in conditions:
        own = design.light
        level = {"light.power": f"{light * own.power} W"} if own.power else {"light.suns": light * (own.suns or 1)}
        level |= {"light.rear.suns": light * own.rear.suns} if own.rear else {}
        result = gridsim.simulate(design.replace(level | {"cell.temperature": f"{kelvin} K"}))
        errors.append(compact_power(model.netlist, light, kelvin, result.v_oc) / result.p_mp - 1)
    return np.array(errors)


def lumped_tandem(changes=None):
    """A tandem of 1 mm2 without lateral resistance, whose photocurrent is 1.5 times its tunnel junction's peak."""
    corner = {"unit": "mm", "shapes": [{"rectangle": [-0.5, -0.5, -0.499, -0.499]}]}
    top = {"photocurrent": "15 mA/cm2", "diodes": [{"j0": "1e-25 A/cm2"}], "shunt": "1e3 ohm cm2"}
    bottom = {"photocurrent": "16 mA/cm2", "diodes": [{"j0": "1e-19 A/cm2"}], "shunt": "1e3 ohm cm2"}
    data = {
        "cell": {"size": ["1 mm", "1 mm"]},
        "junctions": [top, bottom | {"sheet_resistance": "0 ohm/sq", **TUNNEL}],
        "emitter": {"sheet_resistance": "0 ohm/sq"},
        "metal": _IDEAL_METAL,
        "pattern": {"type": "shapes", **corner},
        "pads": {"type": "shapes", **corner},
        "external": {"series_resistance": "60 ohm"},
        "light": {"suns": 100},
    }
    return gridsim.Design.from_dict(data).replace(changes or {})


def tunnel_current(voltage):
    """Return the current density [A/cm2] that the manual gives for `TUNNEL`."""
    fall = (voltage - _PEAK[0]) / (_VALLEY[0] - _PEAK[0])
    rise = np.arccosh(_PEAK[1] / _VALLEY[1]) * (voltage - _VALLEY[0]) / (_RECOVERY - _VALLEY[0])
    parts = (
        _PEAK[1] * (1 - (1 - voltage / _PEAK[0]) ** 2),
        _PEAK[1] + (_VALLEY[1] - _PEAK[1]) * fall**2 * (3 - 2 * fall),
    )
    return np.select([voltage < _PEAK[0], voltage < _VALLEY[0]], parts, _VALLEY[1] * np.cosh(rise))


def tandem_in_ngspice(voltages):
    """Return the currents of a netlist of `lumped_tandem` that gridsim did not write, in the order of the voltages.

    The voltage moves in slow steps past a small capacitor, so that ngspice leaves a state as the real cell would.
    """
    drops = np.linspace(-0.02, 1.6, 3241)
    table = ",".join(f"{v:.6g},{j:.9g}" for v, j in zip(drops, tunnel_current(drops), strict=True))
    steps = " ".join(f"{step + 0.3} {v:.12g} {step + 1} {v:.12g}" for step, v in enumerate(voltages))
    circuit = [
        "tandem",
        ".options temp=25 tnom=25 reltol=1e-7 abstol=1e-10 gmin=1e-20",
        ".model top D(IS=1e-25)",
        ".model bottom D(IS=1e-19)",
        *("Rlead out a 60", "Itop b a 0.015", "Dtop a b top area=0.01", "Rtop a b 1e5"),
        *(f"Btunnel c b I=0.01*pwl(v(c)-v(b),{table})", "Ctunnel c b 1e-6"),
        *("Ibottom 0 c 0.016", "Dbottom c 0 bottom area=0.01", "Rbottom c 0 1e5"),
        f"Vload out 0 PWL(0 {voltages[0]:.12g} {steps})",
    ]
    time, current = ngspice(circuit, [f"tran 0.05 {voltages.size}"], "i(Vload)")
    return np.interp(np.arange(voltages.size) + 0.99, time, current)


def six_sectors(changes=None):
    """The laser template without a resistance in its rear, and with a shunt. Its sectors have the same fingers."""
    ideal = {"rear.sheet_resistance": "0 ohm/sq", "interconnect.contact_resistivity": "0 ohm cm2", "modulation": None}
    simple = {"pattern.fingers": 12, "pattern.inner_radius": "0.3 mm", "junction.shunt": "1 ohm cm2"}
    return gridsim.load(templates()["laser"], ideal | simple).replace(changes or {})


def sectors_as_receiver(design, suns):
    """Return the first sector's mesa, with its metal, as a receiver of cells in series under these even lights."""
    layout = family_of(design, Options()).device.layout
    mesa = layout.scribes.mesas[0]
    centre = np.reshape(mesa.bounds, (2, 2)).mean(axis=0)

    def drawn(shape):
        return {"unit": "m", "shapes": shapely.transform(shape.intersection(mesa), lambda points: points - centre)}

    receiver = {
        "positions": [[f"{3 * number} mm", "0 mm"] for number in range(len(suns))],
        "changes": [{"cells": [number], "set": {"absorber.collection": own}} for number, own in enumerate(suns)],
    }
    changes = {"interconnect": None, "rear": None, "cell": {"outline": drawn(mesa)}, "receiver": receiver}
    shapes = {
        "pattern": {"type": "shapes", **drawn(layout.metal)},
        "pads": {"type": "shapes", **drawn(layout.pad_metal)},
    }
    return design.replace(changes | shapes)


def dimmed_sectors(design, shares):
    """Return the design whose sectors collect these shares of the light."""
    islands = family_of(design, Options()).device.layout.scribes.islands
    regions = [
        {"type": "region", "of": "junction.photocurrent", "factor": share, "unit": "m", "shapes": island.buffer(2e-6)}
        for island, share in zip(islands, shares, strict=True)
        if share != 1
    ]
    return design.replace({"absorber.collection": 1, "defects": regions})
