"""The converged cases of an independent solver."""

import gridsim
from validation import reference
from validation.report import table


def run():
    rows = []
    for name, expected in reference.expected_results().items():
        result = gridsim.simulate(reference.case(name))
        percent = [f"{100 * (getattr(result, key) / expected[key] - 1):+.3f}" for key in ("p_mp", "ff", "i_sc")]
        v_oc, coverage = result.v_oc - expected["v_oc"], result.coverage - expected["coverage"]
        rows.append((name, f"{100 * result.p_mp_error:.3f}", *percent, f"{1e3 * v_oc:+.3f}", f"{coverage:+.0e}"))
    return table(("Case", "`p_mp_error`, %", "`p_mp`, %", "`ff`, %", "`i_sc`, %", "`v_oc`, mV", "`coverage`"), rows)
