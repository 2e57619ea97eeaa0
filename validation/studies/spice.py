"""Each pattern, and the awkward junctions, against ngspice."""

import tempfile
from pathlib import Path

import numpy as np

import gridsim
from gridsim.base.limits import SPICE_UNKNOWNS
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import identify_ngspice, run_ngspice
from gridsim.design.templates import templates
from gridsim.simulation.adapt.loop import mount_temperature
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.export.spice import discretise_to_size, export
from validation.report import in_parallel, table
from validation.wafers import SMALL_TEMPLATES

VARIANTS = {
    "two diodes and a shunt": {
        "junction.diodes": [{"j0": "1e-12 A/cm2"}, {"j0": "1e-7 A/cm2", "n": 2}],
        "junction.shunt": "10 ohm cm2",
    },
    "in the dark": {"light.suns": 0, "curve": {"from": "-1 V", "to": "0.8 V"}},
    "at 85 C": {"cell.temperature": "85 degC", "metal.temperature_coefficient": "3.8e-3 /K"},
    "J0 = 1e-25 A/cm2": {"junction.diodes": [{"j0": "1e-25 A/cm2"}]},
    "an external resistance": {"external.series_resistance": "20 mohm"},
    "ideal metal and contact": {"metal.resistivity": "0 ohm cm", "metal.contact_resistivity": "0 ohm cm2"},
    "no base resistance": {"base.resistivity": "0 ohm cm"},
}


DAMAGE = ("a temperature map", "a mount", "breakdown", "a rear grid")


def damaged(kind, folder):
    """The `voids` template with few fingers, one of them broken, a shunt and a poor contact; and one of `DAMAGE`."""
    voids = {"type": "random", "count": 5, "fraction": 0.25}
    contact = {"of": "metal.contact_resistivity", "factor": 300, "unit": "mm", "shapes": [{"circle": [5, -2, 3]}]}
    changes = {"pattern.fingers": 4, "pattern.finger_width": "0.1 mm", "light.suns": 5, "mount.layers.1.voids": voids}
    changes["defects"] = [
        {"type": "break", "position": ["2 mm", "4 mm"], "length": "0.5 mm"},
        {"type": "shunt", "position": ["-4 mm", "1 mm"], "resistance": "30 ohm", "size": "1 mm"},
        {"type": "region", **contact},
    ]
    changes |= {"rear.sheet_resistance": "0.1 ohm/sq"} | (
        {} if kind == "a mount" else {"mount": None, "rear.voids": voids}
    )
    if kind == "a temperature map":
        np.savetxt(folder / "t.csv", 30 + 40 * np.random.default_rng(0).random((7, 9)))
        changes["cell.temperature_map"] = {"file": folder / "t.csv", "unit": "degC"}
    if kind == "breakdown":
        changes |= {"junction.breakdown": {"voltage": "7 V"}, "curve.from": "-7.2 V"}
    if kind == "a rear grid":
        changes["rear.pattern"] = {"type": "mesh", "fingers": 2, "finger_width": "0.5 mm"}
        changes["rear.contact_resistivity"] = "1 mohm cm2"
    return gridsim.load(templates()["voids"], changes)


def export_design(design, unknowns=SPICE_UNKNOWNS):
    family = mesh_family(design)
    temperature_field = mount_temperature(family)
    return export(*discretise_to_size(family, unknowns, temperature_field), temperature_field)


def _row(problem):
    name, design = problem
    exported = export_design(design)
    check = compare(exported, run_ngspice(exported.netlist(), timeout=120))
    size = f"{exported.circuit.network.unknowns:,}"
    return (
        name,
        size,
        f"{check.max_deviation:.1e}",
        f"{check.max_voltage_deviation:.1e}",
        "yes" if check.passed else "NO",
    )


def run():
    large = {"wafer", "receiver", "half-cut", *SMALL_TEMPLATES}
    problems = [(name, gridsim.load(path)) for name, path in templates().items() if name not in large]
    problems += [(f"{name}, small", gridsim.load(templates()[name], small)) for name, small in SMALL_TEMPLATES.items()]
    problems.append(("wafer, 12 fingers", gridsim.load(templates()["wafer"], {"pattern.fingers": 12, "pads.count": 2})))
    problems += [(f"comb, {name}", gridsim.load(templates()["comb"], changes)) for name, changes in VARIANTS.items()]
    header = ("Template", "Unknowns", "`max_deviation`", "`max_voltage_deviation`, V", "Passed")
    with tempfile.TemporaryDirectory() as folder:
        problems += [(f"voids, defects and {kind}", damaged(kind, Path(folder))) for kind in DAMAGE]
        return f"With ngspice {identify_ngspice().version}:\n\n{table(header, in_parallel(_row, problems))}"
