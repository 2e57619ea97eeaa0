"""Each pattern, and the awkward junctions, against ngspice."""

import gridsim
from gridsim.limits import MAX_UNKNOWNS, SPICE_UNKNOWNS
from gridsim.model import build_model
from gridsim.spice.check import compare
from gridsim.spice.export import discretise_to_size, export
from gridsim.spice.ngspice import ngspice_version, run_ngspice
from gridsim.templates import templates
from validation.report import in_parallel, table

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


def export_design(design, unknowns=SPICE_UNKNOWNS):
    model = build_model(design)
    return export(model, *discretise_to_size(model, unknowns, MAX_UNKNOWNS))


def _row(problem):
    name, template, changes = problem
    exported = export_design(gridsim.load(templates()[template], changes))
    check = compare(exported, run_ngspice(exported.netlist(), timeout=1200))
    size = f"{exported.circuit.network.unknowns:,}"
    return (
        name,
        size,
        f"{check.max_deviation:.1e}",
        f"{check.max_voltage_deviation:.1e}",
        "yes" if check.passed else "NO",
    )


def run():
    problems = [(name, name, {}) for name in templates()]
    problems += [(f"comb, {name}", "comb", changes) for name, changes in VARIANTS.items()]
    header = ("Template", "Unknowns", "`max_deviation`", "`max_voltage_deviation`, V", "Passed")
    return f"With ngspice {ngspice_version()}:\n\n{table(header, in_parallel(_row, problems))}"
