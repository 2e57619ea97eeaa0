"""The keys of a junction's capacitance, and of the circuit into which modulated light is received."""

from typing import Annotated

from gridsim.base.scalars import CAPACITANCE, LIFETIME, LOAD_VALUE, VOLTAGE, Scalar
from gridsim.design.values import Section, Voltage

Capacitance = Annotated[float, Scalar(CAPACITANCE, 1e-12, 1e4, or_zero=True)]


class DepletionCapacitance(Section):
    zero_bias: Capacitance
    """The capacitance per area at 0 V."""
    built_in_voltage: Annotated[float, Scalar(VOLTAGE, 0.01, 100)]
    """The voltage towards which the capacitance grows."""
    grading: Annotated[float, Scalar(None, 0, 0.9)] = 0.5
    """The exponent of that growth. It is 0.5 for an abrupt junction, and 0.33 for a linearly graded one."""
    linear_from: Annotated[float, Scalar(None, 0, 0.99)] = 0.9
    """The fraction of the built-in voltage above which the capacitance goes on along its tangent, as by SPICE's FC."""


class DiffusionCapacitance(Section):
    transit_time: Annotated[float, Scalar(LIFETIME, 1e-15, 10, or_zero=True)]
    """The stored charge over the current of the diodes, which is about the lifetime of the carriers."""


class Modulation(Section):
    load: Annotated[float, LOAD_VALUE] | None = None
    """The resistance that the signal drives. The default is the one that draws the maximum power."""
    voltage: Voltage | None = None
    """The bias at which the cell is held, as by a bias tee. By default, the load alone sets it."""
