"""Many branches of one wafer's law are read from a table, and a few are solved from its formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsim.circuit.laws.correction import Correction
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw

THERMAL_VOLTAGE = 0.0257


def law_of(base_resistance):
    correction = Correction(THERMAL_VOLTAGE, 0.66, 0.68, (1e-3, -2e-4, 5e-4, 1e-3, 2e-3, -1e-3))
    series = {"base": base_resistance, "series": 1e-6}
    return JunctionLaw((DiodeLaw(1e-10, THERMAL_VOLTAGE),), series, correction=correction)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(1e-7, 1e-4), st.sampled_from([0.0, 4.0, 400.0]))
def test_the_table_gives_the_current_of_the_equivalent_circuit(base_resistance, photocurrent):
    law, inner = law_of(base_resistance), np.linspace(0.3, 0.72, 2000)

    def explicit(inner):
        current = law.dark_response(inner).current - photocurrent
        resistance = 1e-6 + base_resistance * law.correction.resistance_at(inner).value
        return inner + resistance * current, current, resistance

    voltage, current, resistance = explicit(inner)
    below, above = explicit(inner - 1e-6), explicit(inner + 1e-6)
    slope = (above[1] - below[1]) / (above[0] - below[0])
    is_tabulated = voltage > -0.09
    voltage, current, resistance, slope = (each[is_tabulated] for each in (voltage, current, resistance, slope))

    response, found_resistance = law._dark_table.respond(voltage, photocurrent)
    assert response.current + photocurrent == pytest.approx(current + photocurrent, rel=1e-8, abs=1e-11)
    assert response.conductance == pytest.approx(slope, rel=1e-5, abs=1e-6)
    assert found_resistance == pytest.approx(resistance, rel=1e-8)


@pytest.mark.parametrize(
    ("span", "photocurrent", "is_tabulated"),
    [((0.0, 0.75), 400.0, True), ((0.3, 0.8), 4.0, True), ((-5.0, 0.7), 400.0, False), ((0.0, 0.75), 4e4, False)],
)
def test_the_response_does_not_depend_on_the_number_of_branches(span, photocurrent, is_tabulated):
    law, voltage = law_of(2e-5), np.linspace(*span, 2000)
    assert (law._from_table(voltage, photocurrent) is not None) == is_tabulated
    together = law.respond(voltage, photocurrent)
    apart = np.hstack([law.respond(each, photocurrent) for each in np.split(voltage, 20)])
    assert together.current == pytest.approx(apart[0], rel=1e-8, abs=1e-8 * photocurrent)
    assert together.conductance == pytest.approx(apart[1], rel=1e-5)
    assert together.curvature == pytest.approx(apart[2], rel=1e-2, abs=1e-4 * np.abs(apart[2]).max())
    resistances = [law.series_at(each, photocurrent)["base"] for each in np.split(voltage, 20)]
    assert law.series_at(voltage, photocurrent)["base"] == pytest.approx(np.hstack(resistances), rel=1e-7)
