"""`gridsim new`."""

import click

from gridsim.design.templates import KINDS, templates
from gridsim.errors import DesignError, excerpt, suggest


@click.command()
@click.argument("template", required=False)
def new(template: str | None) -> None:
    """Print a commented design file to start from.

    Without TEMPLATE, list the templates by their kind of cell.
    """
    texts = {name: path.read_text(encoding="utf-8") for name, path in templates().items()}
    if template is None:
        width = max(map(len, texts))
        for kind, names in KINDS.items():
            click.echo(f"{kind}:")
            for name in names:
                click.echo(f"  {name:<{width}}  {texts[name].splitlines()[0].removeprefix('# ')}")
    elif template in texts:
        click.echo(texts[template], nl=False)
    else:
        raise DesignError(f"no template is called {excerpt(template)}; {suggest(template, texts)}")
