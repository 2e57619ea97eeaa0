"""The design as a whole, and the functions that read, change and write it."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from gridsim.base.scalars import Scalar
from gridsim.design.absorber import Absorber, check_photocurrents
from gridsim.design.back_contact import BackContact, as_two_grids, check_back_contact
from gridsim.design.capacitance import Modulation
from gridsim.design.changes import parse_path
from gridsim.design.consistency import check_faces, check_junctions, check_modulation, check_module
from gridsim.design.defects import MAX_DEFECTS, AnyDefect, Shunt
from gridsim.design.dependents import with_dependents
from gridsim.design.interconnect import AnyInterconnect, Monolithic
from gridsim.design.junction import MAX_JUNCTIONS, Junction
from gridsim.design.light import Light
from gridsim.design.masks import FaceRules, Rules
from gridsim.design.materials import Base, Cell, Emitter, External, Metal
from gridsim.design.messages import first_error
from gridsim.design.mount import Mount
from gridsim.design.optimize import Optimize
from gridsim.design.pads import AnyPads
from gridsim.design.patterns import AnyPattern, Comb
from gridsim.design.prices import Prices, check_prices
from gridsim.design.rear import Rear
from gridsim.design.receiver import Receiver
from gridsim.design.site import Site
from gridsim.design.source import Source
from gridsim.design.values import Count, Label, Section, Voltage, default, require_rising, to_data
from gridsim.errors import DesignError, KeyPath, excerpt, within
from gridsim.io.yaml import dump_yaml, read_yaml

FORMAT_VERSION = 1
_NO_METAL = {"resistivity": "0 ohm cm", "thickness": "1 um", "contact_resistivity": "0 ohm cm2"}
_NO_PATTERN = {"type": "comb", "fingers": 0, "finger_width": "1 um"}


class Subcell(NamedTuple):
    key: KeyPath
    """The subcells of an `absorber` may share one `junction`, and so their key."""
    junction: Junction


class CurveRange(Section):
    start: Voltage = Field(default=default("0 V"), alias="from")
    """The first voltage of the I-V curve. A negative value is a reverse bias."""
    stop: Voltage | None = Field(default=None, alias="to")
    """The last voltage of the I-V curve. The default is Voc or, in the dark, the voltage at which the junction draws
    the photocurrent of one sun.
    """
    points: Annotated[int, Scalar(None, 2, 100_000, whole=True)] = 201
    """The number of evenly spaced voltages on the curve."""
    scan: Literal["up", "down"] = "up"
    """The direction in which the voltage is scanned. It matters only where a tunnel junction passes its peak."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        require_rising(self.start, self.stop)
        return self


class Design(Section):
    """A cell with its metallisation and its illumination.

    A design is immutable. Its attributes mirror the keys of the design file and are in SI units. Get one from
    `gridsim.load`, `Design.from_dict` or `Design.replace`.

    Example:
        >>> design = gridsim.load("cell.yaml", {"metal.thickness": "5 um"})
        >>> design.pattern.type
        'comb'
        >>> design.metal.thickness  # in metres
        5e-06
    """

    alternatives = ("junction", "junctions")

    version: Count = FORMAT_VERSION
    """The version of the file format."""
    name: Label | None = None
    """The design's name in reports and comparisons."""
    cell: Cell
    """The cell's outline and temperature."""
    junction: Junction | None = None
    """The photocurrent, the diodes and the shunt of a single-junction cell."""
    junctions: Annotated[tuple[Junction, ...], Field(min_length=1, max_length=MAX_JUNCTIONS)] | None = None
    """The subcells of a multi-junction cell, starting with the top one."""
    absorber: Absorber | None = None
    """The layers that absorb a laser's light, whose thicknesses give the subcells' photocurrents. With one `junction`,
    each subcell is a copy of it.
    """
    emitter: Emitter = Field(default_factory=lambda: Emitter.model_validate({"sheet_resistance": "0 ohm/sq"}))
    """The conducting sheet under the front metal. It is required, except in a back-contact cell."""
    back_contact: BackContact | None = None
    """The interdigitated stripes of a silicon cell with both polarities on its rear. They take the place of `emitter`,
    `pattern` and `rear`.
    """
    base: Base = Field(default_factory=lambda: Base.model_validate({"resistivity": "0 ohm cm", "thickness": "0 um"}))
    """The bulk of the cell. Its resistivity times its thickness is in series with the junction. The default is none."""
    metal: Metal = Field(default_factory=lambda: Metal.model_validate(_NO_METAL))
    """The material and the thickness of the front metal. It is required, except in a module without a pattern."""
    pattern: AnyPattern = Field(default_factory=lambda: Comb.model_validate(_NO_PATTERN))
    """The layout of the front metal. It is required, except in a module, where it fills each stripe."""
    pads: AnyPads | None = None
    """The parts of the metal from which the current leaves the cell. This key is required unless the pattern is read
    from a file, or the design is a module.
    """
    interconnect: AnyInterconnect | None = None
    """The scribes that cut a thin film into stripes in series, or the trenches between a cell's segments."""
    receiver: Receiver | None = None
    """Copies of the cell that are wired together. `light` and `curve` then describe the whole receiver."""
    rules: Rules = Field(default_factory=Rules)
    """The limits that the manufacturing process sets on the layout."""
    light: Light = Field(default_factory=Light)
    """The intensity, the spatial profile and the spectrum of the illumination."""
    rear: Rear | None = None
    """The rear metal and its solder layer. Without this key, the rear contact is ideal."""
    mount: Mount | None = None
    """The thermal layers between the cell and the heat sink. Without this key, `cell` sets the temperature."""
    defects: Annotated[tuple[AnyDefect, ...], Field(max_length=MAX_DEFECTS)] = ()
    """Local defects and maps of material values, which are applied in order."""
    external: External = Field(default_factory=External)
    """The resistance outside the cell, such as that of leads and bond wires."""
    modulation: Modulation | None = None
    """The circuit that receives a signal on the light. With this section, a result has the `bandwidth`."""
    site: Site = Field(default_factory=Site)
    """The weather, and how the cell stands in it. They give its energy."""
    prices: Prices | None = None
    """The prices of the metal and of the rest of the cell, which give its cost per watt."""
    optimize: Optimize = Field(default_factory=Optimize)
    """The values that `gridsim optimize` tunes, and the illuminations that it tunes them for."""
    curve: CurveRange = Field(default_factory=CurveRange)
    """The voltages of the I-V curve."""

    _source: Source = PrivateAttr(default_factory=Source)

    @model_validator(mode="after")
    def _subcell_keys_fit_their_position(self) -> Self:
        check_photocurrents(self)
        for index, (key, junction) in enumerate(self.subcells):
            with within(*key):
                junction.check_position_in_stack(is_top=index == 0, is_repeated=bool(self.absorber and self.junction))
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.back_contact:
            check_back_contact(self)
            # These stand-ins are not among the keys that were given, so they are never written.
            vars(self).update(as_two_grids(self))
        else:
            self._require_grid()
        self._check_mount_and_defects()
        return self

    def _require_grid(self) -> None:
        if "emitter" not in self.model_fields_set:
            raise DesignError("missing; this key is required", ("emitter",))
        has_stripes = isinstance(self.interconnect, Monolithic)
        for key in ("metal", "pattern"):
            if key not in self.model_fields_set and (not has_stripes or "pattern" in self.model_fields_set):
                raise DesignError("missing; this key is required", (key,))
        if self.pads is None and self.pattern.type != "file" and not has_stripes:
            raise DesignError("missing; this key is required", ("pads",))

    def _check_mount_and_defects(self) -> None:
        if self.mount and self.cell.temperature_map:
            raise DesignError("stands in for the `mount`, so give only one of the two", ("cell", "temperature_map"))
        if self.mount and self.rear and self.rear.voids:
            raise DesignError("cannot be given with a `mount`; move them to its solder layer", ("rear", "voids"))
        if self.rear and self.rear.pattern and self.rear.base_sheet_resistance is None and not self.base.thickness:
            reason = "missing; it cannot be derived from a base of zero thickness"
            raise DesignError(reason, ("rear", "base_sheet_resistance"))
        for index, defect in enumerate(self.defects):
            if isinstance(defect, Shunt) and defect.junction >= len(self.subcells):
                reason = f"there is no such subcell; the cell has {len(self.subcells)}, and they count from 0"
                raise DesignError(reason, ("defects", index, "junction"))

    @model_validator(mode="after")
    def _faces_and_junctions_agree(self) -> Self:
        check_faces(self)
        check_junctions(self)
        check_module(self)
        check_modulation(self)
        check_prices(self)
        return self

    @property
    def cell_count(self) -> int:
        """The number of stripes or of segments in series, and otherwise one. Internal."""
        return self.interconnect.count if self.interconnect else 1

    @property
    def kind(self) -> str:
        """A few words that say what the design is. Internal."""
        if self.interconnect:
            whole = "module" if isinstance(self.interconnect, Monolithic) else "cell"
            return f"{whole} of {self.cell_count} {self.interconnect.part}{'s' * (self.cell_count > 1)}"
        if self.receiver:
            return f"receiver of {self.receiver.count} cell{'s' * (self.receiver.count > 1)}"
        return "back-contact cell" if self.back_contact else f"{self.pattern.type} pattern"

    @property
    def is_bifacial(self) -> bool:
        """Whether any junction responds to light on the rear. Internal."""
        return any(junction.is_bifacial for junction in self.stack)

    @property
    def has_opaque_rear(self) -> bool:
        """Whether a mount or metal covers the rear. That of a module may be a transparent oxide. Internal."""
        return bool(self.mount or (self.rear and self.rear.covers_cell and not self.interconnect))

    @property
    def layout_name(self) -> str:
        """The label of the design's own layout among the optimiser's candidates. Internal."""
        if isinstance(self.interconnect, Monolithic):
            return "module"
        return "back-contact" if self.back_contact else self.pattern.type

    @property
    def contact_follows_finger(self) -> bool:
        """Whether a wider finger of the front has a wider contact. Internal."""
        return not (self.back_contact or self.metal.contact_width)

    def rules_of(self, is_rear: bool) -> FaceRules:
        """Return the rules of one face's grid. Both grids of a back-contact cell have the same. Internal."""
        return self.rules.of_face(is_rear and not self.back_contact)

    @property
    def gives_generated_current(self) -> bool:
        """Whether a silicon wafer's photocurrent is what it generates, and not what it collects. Internal."""
        return bool(self.back_contact or self.stack[-1].generation)

    @property
    def has_rear_junction(self) -> bool:
        """Whether the junction of a silicon wafer lies on its rear. Internal."""
        return self.base.doping_type is not None and self.emitter.doping_type == self.base.doping_type

    @property
    def subcells(self) -> tuple[Subcell, ...]:
        """The subcells with their key paths, starting with the top one. Internal."""
        if self.junction is not None:
            return (Subcell(("junction",), self.junction),) * ((self.absorber and self.absorber.count) or 1)
        return tuple(Subcell(("junctions", index), junction) for index, junction in enumerate(self.junctions or ()))

    @property
    def stack(self) -> list[Junction]:
        """The junction of each subcell. Internal."""
        return [junction for _, junction in self.subcells]

    @property
    def has_capacitance(self) -> bool:
        """Whether any junction stores charge. Internal."""
        return bool(self.base.doping_type) or any(junction.has_capacitance for junction in self.stack)

    @property
    def signal(self) -> Modulation | None:
        """The circuit for which a result has the bandwidth, if the design asks for that. Internal."""
        return self.modulation or (Modulation() if self.rules.min_bandwidth else None)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Design":
        """Build a design from the keys of a design file.

        Args:
            data: The sections of a design file. Each value that has a dimension carries its unit, as in `"5 um"`. File
                names are relative to the working directory.

        Returns:
            The validated design.

        Raises:
            DesignError: A key is unknown or missing, or a value is invalid.
            TypeError: `data` is not a mapping.

        Example:
            >>> data = gridsim.load("cell.yaml").to_dict()
            >>> data["light"] = {"suns": 20}
            >>> gridsim.Design.from_dict(data).light.suns
            20.0
        """
        if not isinstance(data, Mapping):
            raise TypeError(f"from_dict takes a mapping of a design's keys, not {type(data).__name__}")
        return _validate(dict(data), {}, Source())

    def replace(self, changes: Mapping[str, Any]) -> "Design":
        """Return a copy of the design with some values changed.

        Args:
            changes: The new values by dotted path, with units as in a design file. They are applied in order. None
                removes a key. Setting a key removes its alternatives, so `pattern.pitch` replaces `pattern.fingers`.
                A line's shadow and cross-section follow its width, as does a ribbon's shadow, unless they are
                among the changes. A number in SI units, as the attributes are, takes the unit `SI`.

        Returns:
            The changed and validated design.

        Raises:
            DesignError: A path or a value is invalid.
            TypeError: `changes` is not a mapping whose keys are strings.

        Example:
            >>> design = gridsim.load("cell.yaml").replace({"pattern.fingers": 30, "light.offset.0": "1 mm"})
            >>> design.pattern.fingers, design.light.offset
            (30, (0.001, 0.0))
            >>> design.replace({"pattern.finger_width": f"{2 * design.pattern.finger_width} SI"}).pattern.finger_width
            6e-05
        """
        return _validate(self.to_dict(), changes, self._source)

    def to_dict(self) -> dict[str, Any]:
        """Convert the design to the plain data that `from_dict` takes.

        Returns:
            The keys that were given, as nested dictionaries and lists. Each value keeps the unit it was written in.

        Example:
            >>> design = gridsim.load("cell.yaml", {"metal.thickness": "0.005 mm"})
            >>> design.to_dict()["metal"]["thickness"]
            '0.005 mm'
        """
        return dict(to_data(self))

    def to_yaml(self) -> str:
        """Convert the design to the text of a design file.

        Returns:
            YAML text that `gridsim.load` reads back as an equal design. The original comments are not kept.

        Raises:
            DesignError: The light's profile is a Python function, which a file cannot hold.

        Example:
            >>> print(gridsim.load("cell.yaml").to_yaml().splitlines()[0])
            version: 1
        """
        return dump_yaml(self.to_dict())

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import design_html

        return design_html(self)


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Design:
    """Read a design file.

    Args:
        path: The YAML file. The files that it names are relative to its folder.
        changes: Values that override those of the file, by dotted path and with units, as in `Design.replace`.

    Returns:
        The validated design, whose attributes are in SI units.

    Raises:
        DesignError: The file cannot be read, or a key or a value is invalid.
        TypeError: `changes` is not a mapping whose keys are strings.

    Example:
        >>> design = gridsim.load("cell.yaml", {"pattern.finger_width": "10 um"})
        >>> design.pattern.finger_width  # in metres
        1e-05
    """
    return read_design(Path(path))(changes or {})


def read_design(path: Path) -> Callable[[Mapping[str, Any]], Design]:
    """Read a design file once, and return the function that gives its design under a set of changes."""
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise DesignError(
            f"holds {excerpt(document.data)}, not a design; `gridsim new comb` prints one to start from",
            file=str(path),
        )
    return partial(_validate, document.data, source=Source(str(path), document.lines, folder=path.absolute().parent))


def source_of(design: Design) -> Source:
    return design._source


def design_from_data(data: dict[str, Any], folder: Path) -> Design:
    """Build a design whose file names are relative to `folder`."""
    return _validate(data, {}, Source(folder=folder))


def require_version(data: dict[str, Any], known: int) -> None:
    """Check the format's version. Do this first, or the keys of a later format are reported as misspellings."""
    version = data.get("version", known)
    if str(version) not in (f"{known}", f"{known}.0"):
        raise DesignError(f"found {excerpt(version)}, but this gridsim reads version {known}", ("version",))


def _migrated(data: dict[str, Any]) -> dict[str, Any]:
    """Drop the key `mesh`, which stored designs and sweeps may have. It chose between meshers, and there is one."""
    if data.get("mesh") in ("auto", "tensor", "triangles"):
        return {key: value for key, value in data.items() if key != "mesh"}
    return data


def _validate(data: dict[str, Any], changes: Mapping[str, Any], source: Source) -> Design:
    if not (isinstance(changes, Mapping) and all(isinstance(path, str) for path in changes)):
        raise TypeError('changes are a mapping of dotted paths to values, such as {"pattern.fingers": 80}')
    source = dataclasses.replace(source, changed=(*source.changed, *map(parse_path, changes)))
    with source.locating():
        data = with_dependents(data, changes)
        require_version(data, FORMAT_VERSION)
        data = _migrated(data)
        try:
            design = Design.model_validate(data)
        except ValidationError as failure:
            raise first_error(failure, data) from None
    design._source = source
    return design


def require_design(value: object, function: str) -> None:
    if not isinstance(value, Design):
        raise TypeError(f"{function} takes a Design, as from gridsim.load(path), not {type(value).__name__}")
