"""One server for the tests of the page and of its routes."""

import os
from contextlib import ExitStack

import pytest

from tests.ui.live.served_design import LIMIT, TEXT
from validation.browser import serving


@pytest.fixture(scope="session")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("design_file") / "designs" / "cell.yaml"
    path.parent.mkdir()
    path.write_text(TEXT)
    return path


@pytest.fixture(scope="session")
def server(file, tmp_path_factory):
    """Start the server on a system that calls scripts and styles plain text, as Windows may."""
    imitation = "import mimetypes\nfor suffix in ('.js', '.css', '.html'): mimetypes.add_type('text/plain', suffix)\n"
    (folder := tmp_path_factory.mktemp("site")).joinpath("sitecustomize.py").write_text(imitation)
    with ExitStack() as running:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
            address = running.enter_context(serving(file, *LIMIT))
        yield address


@pytest.fixture
def address(server, file):
    """Give the server's address, with the plain design in its file."""
    if file.read_text() != TEXT:
        file.write_text(TEXT)
    return server
