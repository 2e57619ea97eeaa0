"""An I-V curve that follows a closed formula, for the tests of the readers of tables."""

from pathlib import Path

import numpy as np
import pytest

DATA = Path(__file__).parents[1] / "data" / "tables"
VOLTS = np.linspace(0, 0.68, 69).round(2)
MILLIAMPERES = 30 * (1 - np.expm1(VOLTS / 0.035) / np.expm1(0.65 / 0.035))
POINTS = list(zip(VOLTS.tolist(), MILLIAMPERES.tolist(), strict=True))
PHOTON_VOLT_NANOMETRES = 1239.842


def rows(form="{v},{i:.6f}", points=POINTS):
    return "".join(form.format(v=v, i=i, mv=round(1e3 * v), a=i / 1e3, half=i / 2) + "\n" for v, i in points)


PLAIN = "V (V),I (mA)\n" + rows()


def assert_is_the_cell(curve, i_sc=0.03):
    assert curve.i_sc == pytest.approx(i_sc, rel=1e-4)
    assert curve.v_oc == pytest.approx(0.65, abs=1e-4)
    assert curve.voltage.size == 69
