"""Rerun the benchmarks and rewrite docs/performance.md: `python -m validation.benchmark [PART ...]`."""

from importlib import import_module

import click

from validation.report import machine, replace_section

PARTS = (
    "wafers",
    "real-cells",
    "growth",
    "commands",
    "rivals",
    "pixels",
    "floor",
    "scaling",
    "light",
    "laws",
    "series",
    "mount",
    "shapes",
    "sweeps",
    "field",
    "circuits",
    "freeform",
    "tuning",
    "silver",
    "live",
)
_WITH_REVISION = {"wafers", "real-cells", "tuning"}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--beside", metavar="REVISION", help="In the parts that can, also time this git revision.")
def main(parts, beside):
    """Rerun the named parts, or all of them."""
    if beside and parts and not _WITH_REVISION & set(parts):
        raise click.UsageError("--beside applies only to the parts wafers, real-cells and tuning")
    for name in parts or PARTS:
        run = import_module(f"validation.benchmark.{name.replace('-', '_')}").run
        replace_section("performance.md", name, run(beside) if name in _WITH_REVISION else run())
    replace_section("performance.md", "machine", machine())


if __name__ == "__main__":
    main()
