"""Writing measured tables and figures into the docs."""

import os
import platform
import re
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

from gridsim.base.processes import core_count
from gridsim.ui.view.style import plot_style

DOCS = Path(__file__).parent.parent / "docs"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def with_section(page, name, text):
    """Return a page's text with new text between its two comments `<!-- name -->` and `<!-- /name -->`."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    content, count = pattern.subn(lambda match: f"{match[1]}{text}\n{match[2]}", page)
    if count != 1:
        raise LookupError(f"the page has {count} sections called {name}")
    return content


def replace_section(page, name, text):
    path = DOCS / page
    path.write_text(with_section(path.read_text(encoding="utf-8"), name, text), encoding="utf-8")
    print(f"\n{name}\n{text}", flush=True)


def save_figure(name, draw, size=(7, 3.6)):
    """`draw` takes a figure. Returns the image's path as the pages link to it."""
    from matplotlib.figure import Figure

    with plot_style():
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(DOCS / "images" / name, dpi=110)
    return f"images/{name}"


def in_parallel(function, items):
    with ProcessPoolExecutor(core_count()) as pool:
        return list(pool.map(function, items))


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pyamg"))
    processor = model[1] if model else platform.processor()
    hardware = f"{processor}, {os.cpu_count()} virtual cores, {platform.system()}"
    return f"{hardware}; Python {platform.python_version()}, {libraries}"
