"""The solver's results beside those of expected.csv, as a Markdown table."""

from validation.independent.cases import CASES, expected_results, read_case
from validation.independent.solve import MAX_UNKNOWNS, solve

HEADER = (
    "Case",
    "Unknowns",
    "`p_mp`, W",
    "Expected",
    "Difference, %",
    "Own error, %",
    "`i_sc`, A",
    "Expected",
    "`v_oc`, V",
    "Expected",
)


def table_lines(names=(), max_unknowns=MAX_UNKNOWNS):
    """Solve the named cases, or all of them, and yield each line of the table as soon as it is known."""
    expected = expected_results()
    yield _line(HEADER)
    yield _line(["---"] * len(HEADER))
    for name in names or expected:
        solution, row = solve(read_case(CASES / f"{name}.yaml"), max_unknowns), expected[name]
        yield _line(
            (
                name,
                f"{solution.unknowns:,}",
                f"{solution.p_mp:#.6g}",
                f"{row['p_mp']:#.6g}",
                f"{100 * (solution.p_mp / row['p_mp'] - 1):+.4f}",
                f"{100 * solution.p_mp_error:.4f}",
                f"{solution.i_sc:#.6g}",
                f"{row['i_sc']:#.6g}",
                f"{solution.v_oc:.5f}",
                f"{row['v_oc']:.5f}",
            )
        )


def _line(cells):
    return "| " + " | ".join(cells) + " |"
