"""Follow a page of the manual as its reader would: `python -m validation.manual.pages [PAGE ...]`.

The blocks of a page run in order, in one folder. The command also takes the page's pictures from that folder.

| On the page | What happens |
| --- | --- |
| A block after a paragraph that ends in "as `NAME`:" | It is saved under that name |
| A link into `data/` | That file is copied into the folder |
| An `sh` block | Its lines that start with `gridsim` run, and must succeed |
| A `python` block | It runs |
| A `text` block after either | The output must have each of its lines other than `...`, with nearly its numbers |
| A picture with a title | The title names the file that the blocks wrote, and that the picture shows |
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from click.testing import CliRunner
from matplotlib import pyplot
from PIL import Image

import gridsim
from gridsim.design.templates import templates
from gridsim.ui.cli import main as command_line
from validation.browser import serving
from validation.report import DOCS

GUIDE = sorted((DOCS / "guide").glob("*.md"))
PAGES = [*sorted(DOCS.parent.glob("*.md")), *sorted(DOCS.rglob("*.md"))]

_BLOCK = re.compile(r"(?:as\s`(?P<name>[\w.-]+)`:\n\n)?^```(?P<language>\w+)\n(?P<text>.*?)^```", re.DOTALL | re.M)
_PICTURE = re.compile(r'!\[[^\]]*\]\((?P<shown>\S+) "(?P<written>[^"]+)"\)')
_NUMBER = re.compile(r"([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)")
_WIDEST = 1100


def is_like(shown, printed):
    """Whether two lines have the same words, and numbers within two in the last digit that is shown."""
    ours, theirs = (_NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(_is_near, ours[1::2], theirs[1::2]))


def _is_near(shown, printed):
    digits, _, exponent = shown.partition("e")
    decimals = len(digits.partition(".")[2])
    last_digit = 10.0 ** (int(exponent or 0) - decimals) if decimals else 0
    ours, theirs = (float(number.replace(",", "")) for number in (shown, printed))
    return abs(ours - theirs) <= 2.001 * last_digit


def _command(line):
    command, _, target = line.partition(" > ")
    arguments = shlex.split(command, comments=True)
    if arguments[0] == "serve":
        with serving(*arguments[1:]) as address, build_opener(ProxyHandler({})).open(address) as page:
            assert b"<title>gridsim" in page.read()
        return ""
    outcome = CliRunner().invoke(command_line, arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, f"gridsim {line}\n{outcome.output}"
    if target:
        Path(target).write_text(outcome.stdout, encoding="utf-8")
        return ""
    return outcome.output


def _commands(text):
    return "".join(map(_command, re.findall(r"(?m)^gridsim (.*)", text.replace("\\\n", " "))))


def _program(text):
    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.simplefilter("ignore", gridsim.GridsimWarning)
        exec(text, {"__name__": "__main__"})
    pyplot.close("all")
    return output.getvalue()


def _cpu_seconds():
    """Those of any workers count too."""
    return sum(os.times()[:4])


_RUNNERS = {"sh": _commands, "python": _program}


def follow(page):
    """Run a page in the current folder, and return what the page shows but the run did not give."""
    text = page.read_text(encoding="utf-8")
    if page not in GUIDE:  # The guide starts from nothing, and the reference from a cell.
        shutil.copy(templates()["comb"], "cell.yaml")
    for link in re.findall(r"\]\(((?:\.\./)?data/[^)]+)\)", text):
        shutil.copy(page.parent / link, ".")

    missing, output = [], None
    for block in _BLOCK.finditer(text):
        if block["name"]:
            Path(block["name"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] in _RUNNERS:
            started = _cpu_seconds()
            output = _RUNNERS[block["language"]](block["text"])
            print(f"{block['text']}--- {_cpu_seconds() - started:.1f} CPU s\n{output}")
        elif block["language"] == "text" and output is not None:
            shown = [line for line in block["text"].splitlines() if line.strip() not in ("", "...")]
            missing += [line for line in shown if not any(is_like(line, own) for own in output.splitlines())]
        if block["language"] not in _RUNNERS:
            output = None
    return missing + [own["written"] for own in _PICTURE.finditer(text) if not Path(own["written"]).exists()]


def _take_pictures(page):
    for own in _PICTURE.finditer(page.read_text(encoding="utf-8")):
        if Path(own["written"]).exists():
            picture = Image.open(own["written"]).convert("RGB")
            picture.thumbnail((_WIDEST, 2 * _WIDEST), Image.Resampling.LANCZOS)
            picture.save(page.parent / own["shown"], optimize=True)


def main(names):
    missing = []
    for page in [Path(name).resolve() for name in names] or PAGES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            missing += [f"{page.name} shows, but the run did not give: {line}" for line in follow(page)]
            _take_pictures(page)
    sys.exit("\n".join(missing) or 0)


if __name__ == "__main__":
    main(sys.argv[1:])
