"""pyamg's compiled kernels. They are loaded without their package, whose import takes twenty times as long."""

from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any


def _kernels(name: str) -> Any:
    """Return None without pyamg, which is not installed where it has no wheels."""
    package = find_spec("pyamg")
    if package is None or package.origin is None:
        return None
    spec = PathFinder.find_spec(f"pyamg.amg_core.{name}", [str(Path(package.origin).with_name("amg_core"))])
    if spec is None or spec.loader is None:
        return None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


relaxation = _kernels("relaxation")
ruge_stuben = _kernels("ruge_stuben")
