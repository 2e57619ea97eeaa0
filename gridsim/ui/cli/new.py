"""`gridsim new`."""

import click

from gridsim.design.templates import templates
from gridsim.errors import DesignError, excerpt, suggest


@click.command()
@click.argument("template", required=False)
def new(template: str | None) -> None:
    """Print a commented design file to start from.

    Without TEMPLATE, list the templates.
    """
    texts = {name: path.read_text(encoding="utf-8") for name, path in templates().items()}
    if template is None:
        for name, text in texts.items():
            click.echo(f"{name:<15}{text.splitlines()[0].removeprefix('# ')}")
    elif template in texts:
        click.echo(texts[template], nl=False)
    else:
        raise DesignError(f"no template is called {excerpt(template)}; {suggest(template, texts)}")
