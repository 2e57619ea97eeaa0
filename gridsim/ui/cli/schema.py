"""`gridsim schema`."""

import click

from gridsim.ui.cli.common import print_json


@click.command()
def schema() -> None:
    """Print the JSON Schema of design files, for an editor."""
    from gridsim.design.schema import design_schema

    print_json(design_schema())
