"""The design files that ship with gridsim. Internal."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def templates() -> dict[str, Path]:
    """Return the template files by name. A wheel holds them inside the package, and a checkout beside it."""
    folder = _PACKAGE / "layouts" if (_PACKAGE / "layouts").is_dir() else _PACKAGE.parent / "layouts"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}
