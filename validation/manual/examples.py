"""The gallery's page, from the notebooks and the templates."""

import nbformat

from gridsim.design.templates import KINDS, templates
from validation.manual.notebooks import NOTEBOOKS, thumbnail_of
from validation.report import table

_NOTEBOOKS = """# Gallery

## Notebooks

Each notebook is stored with its outputs, and runs in the folder `notebooks` of a clone. In Jupyter, a `Design`,
`Result`, `Optimum`, `Fit` or `Measurement` is displayed with its plots, and [`Result.plot`](python.md#plots) draws any
single one.
"""
_TEMPLATES = """## Templates

`gridsim new NAME > cell.yaml` writes a template, with a comment on each value. The picture shows the emitter voltage of
each at maximum power, and its efficiency.

![The emitter voltage of each template at maximum power](../images/gallery.png)
"""


def _card(path):
    title, summary = nbformat.read(path, as_version=4).cells[0].source.removeprefix("# ").split("\n\n")[:2]
    return (
        f"![{title}](../images/{thumbnail_of(path).name})",
        f"[{title}](../../notebooks/{path.name}). {' '.join(summary.split())}",
    )


def _description(name):
    return templates()[name].read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def page():
    rows = [(kind, f"`{name}`", _description(name)) for kind, names in KINDS.items() for name in names]
    notebooks = table(("Picture", "Notebook"), map(_card, NOTEBOOKS))
    return f"{_NOTEBOOKS}\n{notebooks}\n\n{_TEMPLATES}\n{table(('Kind', 'Template', 'Cell'), rows)}\n"
