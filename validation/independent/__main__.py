"""Solve the reference cases again, and print the results beside those of validation/cases/expected.csv."""

import argparse

from validation.independent.cases import expected_results
from validation.independent.comparison import table_lines
from validation.independent.solve import MAX_UNKNOWNS


def main():
    parser = argparse.ArgumentParser(prog="python -m validation.independent", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="The name of a case. By default all are solved.")
    parser.add_argument(
        "--max-unknowns",
        type=int,
        default=MAX_UNKNOWNS,
        help="The meshes are refined up to this size (%(default)s). The three coarsest are solved whatever their size.",
    )
    arguments, known = parser.parse_args(), expected_results()
    if unknown := [name for name in arguments.cases if name not in known]:
        parser.error(f"there is no case called {unknown[0]}; the cases are {', '.join(known)}")
    for line in table_lines(arguments.cases, arguments.max_unknowns):
        print(line, flush=True)


if __name__ == "__main__":
    main()
