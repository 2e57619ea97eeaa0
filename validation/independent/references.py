"""Solve the designs of references.yaml again, and print each power beside the stored one."""

import argparse
from pathlib import Path

import yaml

from validation.independent.cases import case_of
from validation.independent.solve import MAX_UNKNOWNS, solve

REFERENCES = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))


def solve_reference(name, max_unknowns=None):
    reference = REFERENCES[name]
    if max_unknowns is None:
        max_unknowns = reference.get("max_unknowns", MAX_UNKNOWNS)
    return solve(case_of(reference["design"]), max_unknowns, reference.get("edge_spacing"))


def main():
    parser = argparse.ArgumentParser(prog="python -m validation.independent.references", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="The name of a design. By default all are solved.")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in REFERENCES]:
        parser.error(f"there is no design called {unknown[0]}; the designs are {', '.join(REFERENCES)}")
    for name in names or REFERENCES:
        solution = solve_reference(name)
        own = f"{solution.p_mp:.6e} W +/- {solution.p_mp_error:.1e} on {solution.unknowns:,} unknowns"
        print(f"{name}: {own}; stored {REFERENCES[name]['p_mp']:.6e} W", flush=True)


if __name__ == "__main__":
    main()
