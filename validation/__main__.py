"""Rerun the studies and rewrite docs/validation.md: `python -m validation [STUDY ...]`."""

from importlib import import_module

import click

from validation.report import replace_section

STUDIES = (
    "exact",
    "order",
    "cases",
    "independent",
    "honesty",
    "maps",
    "crossings",
    "two-scales",
    "spice",
    "pasquini",
    "concentrators",
    "paternoster",
    "emitters",
    "laws",
    "carriers",
    "unit-cells",
    "back-contact",
    "drift-diffusion",
    "series",
    "fits",
    "voids",
    "polygons",
    "field",
    "best-grids",
    "circuits",
    "optima",
    "cheapest",
    "ceiling",
    "robustness",
    "invariants",
)
_PAGES = {"best-grids": "reference/energy.md"}


@click.command()
@click.argument("studies", nargs=-1, type=click.Choice(STUDIES))
def main(studies):
    """Rerun the named studies, or all of them."""
    for name in studies or STUDIES:
        run = import_module(f"validation.studies.{name.replace('-', '_')}").run
        replace_section(_PAGES.get(name, "validation.md"), name, run())


if __name__ == "__main__":
    main()
