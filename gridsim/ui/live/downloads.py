"""The job that makes a file for the page to download."""

import pickle
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gridsim.base.limits import Options
from gridsim.cell.metallisation.export import mask_layers
from gridsim.design.design import Design
from gridsim.design.files import relocated
from gridsim.io.cad import write_drawing
from gridsim.io.yaml import dump_yaml
from gridsim.simulation.api import solve_design
from gridsim.simulation.files import export_design
from gridsim.simulation.preview import require_buildable
from gridsim.ui.live.answers import View
from gridsim.ui.live.messages import Send
from gridsim.ui.report.document import REPORT

DOWNLOADS = {"yaml": "-changed", "dxf": "", "gds": "", "svg": "", "cir": "", "html": "-report"}
"""The suffix of each kind of file, with the word that its name has after the design file's."""


@dataclass(frozen=True)
class Download:
    design: Design
    options: Options
    suffix: str
    view: View
    kept: bytes | None = None
    """The pickled result of this very design, which spares the report a solve."""

    def __call__(self, send: Send) -> None:
        warnings: list[str] = []
        if self.suffix == "html":
            content = self._report()
        elif self.suffix == "cir":
            content = self._netlist()
        elif self.suffix == "yaml":
            require_buildable(self.design, self.options)
            content = dump_yaml(relocated(self.design, None)).encode()
        else:
            layers, warnings = mask_layers(self.design, self.options.max_shapes, f"cell.{self.suffix}")
            with tempfile.TemporaryDirectory(prefix="gridsim-") as folder:
                write_drawing(layers, path := Path(folder) / f"mask.{self.suffix}")
                content = path.read_bytes()
        send({"stage": "file", "content": content, "warnings": warnings})

    def _report(self) -> bytes:
        result = pickle.loads(self.kept) if self.kept else solve_design(self.design, self.options)
        with tempfile.TemporaryDirectory(prefix="gridsim-") as folder:
            result.save(folder, voltage=self.view.voltage, cell=self.view.cell)
            return (Path(folder) / REPORT).read_bytes()

    def _netlist(self) -> bytes:
        lines = export_design(self.design, None, self.options).netlist()
        return "".join(line + "\n" for line in lines).encode("ascii")
