import nbformat
import pytest

from validation.manual.notebooks import NOTEBOOKS, executed, kernel

pytestmark = pytest.mark.xdist_group("notebooks")


@pytest.fixture(scope="module")
def manager():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PLATFORM_DIRS", "1")
        with kernel() as started:
            yield started


def kinds_of_output(notebook):
    """Return for each cell what its outputs are, such as a stream, a picture or HTML."""
    return [
        {kind for output in cell.get("outputs", ()) for kind in output.get("data", [output.get("name")])}
        for cell in notebook.cells
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_is_stored_small_and_with_its_pictures(path):
    notebook = nbformat.read(path, as_version=4)
    kinds = set().union(*kinds_of_output(notebook))
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert "image/png" in kinds
    assert kinds <= {"image/png", "text/html", "text/plain", "stdout"}
    assert path.stat().st_size < 200_000


# Between them, these two use each kind of display. `python -m validation.manual.notebooks` runs all.
@pytest.mark.parametrize("path", [NOTEBOOKS[0], NOTEBOOKS[4]], ids=lambda path: path.stem)
def test_the_notebook_runs_and_gives_the_stored_kinds_of_output(path, manager):
    assert kinds_of_output(executed(path, manager)) == kinds_of_output(nbformat.read(path, as_version=4))
