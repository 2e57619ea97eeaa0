"""`gridsim export`."""

from pathlib import Path

import click

from gridsim._version import versions
from gridsim.io.output import require_writable_file, staged_file
from gridsim.ui.cli.common import (
    OutputPath,
    design_argument,
    json_option,
    load_design,
    print_json,
    print_warnings,
    shapes_option,
)


@click.command()
@design_argument
@click.option(
    "--out",
    type=OutputPath(".dxf", ".gds", ".svg", ".gds2", ".gdsii"),
    required=True,
    metavar="FILE",
    help="Write the mask to this file. Its extension, .dxf, .gds or .svg, selects the format.",
)
@json_option
@shapes_option
def export(design_file: Path, settings: tuple[str, ...], out: Path, as_json: bool, max_shapes: int) -> None:
    """Write a design's metal, pads and outline as a mask."""
    design = load_design(design_file, settings)
    from gridsim.cell.metallisation.export import mask_layers
    from gridsim.design.design import source_of
    from gridsim.design.files import files_read
    from gridsim.io.cad import write_drawing

    require_writable_file(out, files_read(design))
    with source_of(design).locating():
        layers, warnings = mask_layers(design, max_shapes, out.name)
    with staged_file(out) as scratch:
        write_drawing(layers, scratch)
    print_warnings(warnings)
    if as_json:
        print_json({**versions(), "layers": list(layers), "warnings": warnings})
    else:
        click.echo(f"The mask is in {click.format_filename(out)}, on the layers {', '.join(layers)}")
