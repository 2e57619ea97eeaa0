"""A back-contact unit cell against DEVSIM, which has to be installed separately."""

import io
from contextlib import redirect_stdout

from validation.independent.drift_diffusion import solve_unit_cell
from validation.independent.wafer import read_wafer
from validation.report import table
from validation.studies.back_contact import CASES, compare, header

CASE = "back-contact"
PARTS = (2, 3, 4)


def run():
    case = read_wafer(CASES / f"{CASE}.yaml")
    # DEVSIM prints every iteration.
    with redirect_stdout(io.StringIO()):
        results = [solve_unit_cell(case, parts) for parts in PARTS]
    return table(header("DEVSIM"), compare(CASE, results, PARTS))
