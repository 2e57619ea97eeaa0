"""Run the notebooks and store their outputs: `python -m validation.manual.notebooks`."""

import base64
import io
import re
from contextlib import contextmanager

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient
from PIL import Image

from validation.report import DOCS

FOLDER = DOCS.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
_WIDEST, _COLOURS = 760, 96
_THUMBNAIL = 300, 220


@contextmanager
def kernel():
    """Yield one kernel for all notebooks, which saves importing gridsim for each."""
    manager = KernelManager()
    manager.start_kernel(cwd=FOLDER)
    try:
        yield manager
    finally:
        manager.shutdown_kernel(now=True)


def executed(path, manager):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=manager, timeout=120, record_timing=False)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    del notebook.cells[0]
    return notebook


def _smaller(encoded):
    """Return a PNG, in base64, with fewer pixels and colours."""
    picture, stream = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB"), io.BytesIO()
    picture.thumbnail((_WIDEST, 2 * _WIDEST))
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(stream, "png", optimize=True)
    return base64.b64encode(stream.getvalue()).decode()


def _store(notebook, path):
    for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count = number
        for output in cell.outputs:
            output.update({"execution_count": number} if "execution_count" in output else {})
            data = output.get("data", {})
            if "image/png" in data:
                data["image/png"], output["metadata"] = _smaller(data["image/png"]), {}
            if "text/html" in data:
                data["text/html"] = re.sub(
                    r"(?<=image/png;base64,)[\w+/=]+", lambda m: _smaller(m[0]), data["text/html"]
                )
                data["text/plain"] = "This output needs a viewer that shows HTML."
    notebook.metadata.pop("language_info", None)
    nbformat.write(notebook, path)


def thumbnail_of(path):
    return DOCS / "images" / f"notebook-{path.stem.partition('-')[0]}.png"


def _store_thumbnail(notebook, path):
    outputs = (output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ()))
    *_, last = (data["image/png"] for data in outputs if "image/png" in data)
    picture = Image.open(io.BytesIO(base64.b64decode(last))).convert("RGB")
    picture.thumbnail(_THUMBNAIL)
    picture.save(thumbnail_of(path), optimize=True)


def main():
    with kernel() as manager:
        for path in NOTEBOOKS:
            notebook = executed(path, manager)
            _store_thumbnail(notebook, path)
            _store(notebook, path)
            print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
