"""The site, which `make docs` builds from the repository's root. README.md lists the pages."""

import re

from docutils import nodes
from latex2mathml.converter import convert

from gridsim import __version__

project = "gridsim"
release = __version__
root_doc = "README"
include_patterns = ["*.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "demo"]

extensions = ["myst_nb", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"
smartquotes = False  # It would turn the dashes of an option into one.

html_theme = "furo"
html_title = f"gridsim {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_math_renderer = "mathml"
copybutton_exclude = ".gp, .go"


def _mathml(translator, node):
    """Browsers draw MathML themselves, so the site loads nothing from elsewhere."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def _contents(links, caption=None):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n".join(dict.fromkeys(links)) + "\n```\n"


def _with_contents(app, name, source):
    """Make the navigation from the README's lists of pages, and from the gallery's links to the notebooks."""
    if name == root_doc:
        manual = source[0].partition("\n## Manual\n")[2]
        for caption, part in re.findall(r"^### (.*)\n([^#]*)", manual, re.MULTILINE):
            source[0] += _contents(re.findall(r"\]\((\S+\.md)\)", part), caption)
    elif name.endswith("gallery"):
        source[0] += _contents(re.findall(r"\]\((\S+)\.ipynb\)", source[0]))


def setup(app):
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("source-read", _with_contents)
