import nbformat
import pytest

from validation.notebooks import NOTEBOOKS, executed, kernel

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


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, id=path.stem, marks=[pytest.mark.ngspice] * ("spice" in path.name)) for path in NOTEBOOKS],
)
def test_the_notebook_runs_and_is_stored_with_the_same_kinds_of_output(path, manager):
    fresh, stored = kinds_of_output(executed(path, manager)), kinds_of_output(nbformat.read(path, as_version=4))
    assert "stderr" not in set().union(*fresh)
    assert "image/png" in set().union(*fresh)
    assert stored == fresh, "run python -m validation.notebooks"
    assert path.stat().st_size < 200_000
