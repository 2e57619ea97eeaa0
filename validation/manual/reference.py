"""Rewrite the generated parts of the reference: `python -m validation.manual.reference`."""

import gridsim
from validation.manual import commands, examples, interface, keys
from validation.report import DOCS, with_section

FOLDER = DOCS / "reference"


def _results():
    text = (FOLDER / "results.md").read_text(encoding="utf-8")
    text = with_section(text, "keys", interface.attributes(gridsim.Result))
    return with_section(text, "maps", interface.attributes(gridsim.Maps))


PAGES = {
    "keys.md": keys.page,
    "commands.md": commands.page,
    "interface.md": interface.page,
    "results.md": _results,
    "gallery.md": examples.page,
}

if __name__ == "__main__":
    for name, text in PAGES.items():
        (FOLDER / name).write_text(text(), encoding="utf-8")
