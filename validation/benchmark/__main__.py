"""Rerun the benchmarks and rewrite docs/performance.md: `python -m validation.benchmark [PART ...]`."""

from importlib import import_module

import click

from validation.report import machine, replace_section

PARTS = ("commands", "rivals", "pixels", "floor", "scaling", "light", "mount", "shapes", "sweeps", "freeform", "live")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(parts):
    """Rerun the named parts, or all of them."""
    for name in parts or PARTS:
        replace_section("performance.md", name, import_module(f"validation.benchmark.{name}").run())
    replace_section("performance.md", "machine", machine())


if __name__ == "__main__":
    main()
