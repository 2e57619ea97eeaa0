"""Where a junction's temperature law may use the band gap of silicon, which is the default."""

import math

from gridsim.base.constants import TYPICAL_CURRENT_DENSITY, thermal_voltage
from gridsim.design.changes import value_at
from gridsim.design.design import Design
from gridsim.design.junction import Junction
from gridsim.errors import DesignError, KeyPath

# The range of a silicon cell's Voc [V] at one sun and 25 degC.
_SILICON_VOLTAGES = (0.4, 0.8)
_STANDARD_TEMPERATURE = 298.15  # K
# Voc rises linearly towards this voltage as silicon cools to 0 K.
_SILICON_AT_ZERO = 1.2
_SAME_TEMPERATURE = 0.01  # K


def default_band_gaps(design: Design) -> list[KeyPath]:
    """Return the junctions whose result depends on a band gap that is not given."""
    cell = design.cell
    is_at_reference = abs(cell.temperature - cell.reference_temperature) < _SAME_TEMPERATURE
    if is_at_reference and not (design.mount or cell.temperature_map):
        return []
    subcells = design.subcells[:-1] if design.base.doping_type else design.subcells
    return list(dict.fromkeys(key for key, junction in subcells if _lacks_band_gap(junction)))


def require_band_gaps(design: Design) -> None:
    """Ask for the band gap of each junction that is not silicon, if the temperature makes it matter."""
    reference = design.cell.reference_temperature
    last = design.subcells[-1].key
    for key in default_band_gaps(design):
        voltage = _open_circuit_voltage(value_at(design, key), reference)
        at_standard = _SILICON_AT_ZERO + (voltage - _SILICON_AT_ZERO) * _STANDARD_TEMPERATURE / reference
        if not _SILICON_VOLTAGES[0] < at_standard < _SILICON_VOLTAGES[1]:
            why = f"diodes that give {voltage:.2f} V at one sun are not those of silicon"
        elif key != last:
            why = "only the last subcell of a stack is taken to be silicon"
        else:
            continue
        raise DesignError(
            f'missing; it sets how J0 changes from the reference temperature, and {why}. Give it, such as "1.42 eV" '
            "for GaAs",
            (*key, "band_gap"),
        )


def _lacks_band_gap(junction: Junction) -> bool:
    has_j0 = any(diode.j0 or diode.table for diode in junction.diodes)
    return has_j0 and "band_gap" not in junction.model_fields_set


def _open_circuit_voltage(junction: Junction, temperature: float) -> float:
    """Return about the voltage [V] at which the diodes draw the photocurrent of one sun."""
    thermal = float(thermal_voltage(temperature))
    rows = (diode.rows()[0] for diode in junction.diodes)
    return min(n * thermal * math.log1p(TYPICAL_CURRENT_DENSITY / j0) for _, j0, n in rows if j0)
