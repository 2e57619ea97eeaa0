"""The standard formats of silicon wafers, and the cuts that divide a cell."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from gridsim.base.scalars import Scalar
from gridsim.design.values import Section
from gridsim.errors import DesignError, excerpt, suggest

WaferName = Literal["M6", "M10", "G12", "G12R"]
WAFERS: dict[str, tuple[float, float, float]] = {
    "M6": (0.166, 0.166, 0.223),
    "M10": (0.182, 0.182, 0.247),
    "G12": (0.210, 0.210, 0.295),
    "G12R": (0.210, 0.182, 0.272),
}
"""The width and the height of each format and the diameter of its ingot, in metres."""

AnyWafer = Annotated[WaferName, BeforeValidator(lambda name: name.upper() if isinstance(name, str) else name)]
_NAMED_CUTS = {"half": {"pieces": 2}, "third": {"pieces": 3}, "shingle": {"pieces": 6, "along": "x"}}


class Cut(Section):
    pieces: Annotated[int, Scalar(None, 2, 100, whole=True)]
    """The number of equally wide pieces into which the cell is cut."""
    along: Literal["x", "y"] = "y"
    """The direction of the cuts. Those along y cross the busbars of a `comb` or an `h`."""
    piece: Annotated[int, Scalar(None, 0, 99, whole=True)] | None = None
    """The piece to solve, counted from 0 at the left or at the bottom. The default is the middle one, or the one just
    before the middle.
    """

    @model_validator(mode="after")
    def _piece_exists(self) -> Self:
        if (self.piece or 0) >= self.pieces:
            raise DesignError(f"there is no such piece; the cut gives {self.pieces}, and they count from 0", ("piece",))
        return self

    @property
    def index(self) -> int:
        """The number of the piece to solve. Internal."""
        return (self.pieces - 1) // 2 if self.piece is None else self.piece


def _named_cut(value: Any) -> Any:
    if isinstance(value, str) and value not in _NAMED_CUTS:
        raise ValueError(f"{excerpt(value)} is not the name of a cut; {suggest(value, _NAMED_CUTS)}")
    return _NAMED_CUTS[value] if isinstance(value, str) else value


AnyCut = Annotated[Cut, BeforeValidator(_named_cut, json_schema_input_type=Literal["half", "third", "shingle"] | Cut)]
