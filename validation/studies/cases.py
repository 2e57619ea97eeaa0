"""The converged cases of an independent solver."""

import gridsim
from validation import reference
from validation.report import table


def _row(folder, name, expected):
    result = gridsim.simulate(gridsim.load(folder / f"{name}.yaml"))
    percent = [f"{100 * (getattr(result, key) / expected[key] - 1):+.3f}" for key in ("p_mp", "ff", "i_sc")]
    coverage = f"{result.coverage - expected['coverage']:+.0e}" if "coverage" in expected else ""
    return name, f"{100 * result.p_mp_error:.3f}", *percent, f"{1e3 * (result.v_oc - expected['v_oc']):+.3f}", coverage


def run():
    rows = [
        _row(folder, name, expected)
        for folder in (reference.CASES, reference.WAFER_CASES, reference.LAW_CASES)
        for name, expected in reference.expected_results(folder).items()
    ]
    return table(("Case", "`p_mp_error`, %", "`p_mp`, %", "`ff`, %", "`i_sc`, %", "`v_oc`, mV", "`coverage`"), rows)
