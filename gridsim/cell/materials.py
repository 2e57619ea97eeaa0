"""A design's material values, at the temperature and with the defects of each piece of the cell."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.junction_materials import JunctionMaterials, Surface
from gridsim.cell.wafer_materials import in_parallel
from gridsim.design.changes import value_at
from gridsim.design.pads import soldered_ribbon
from gridsim.errors import KeyPath

_METAL_SECTIONS = ("metal", "rear")
_THINNEST = 1e-300  # A line of a given resistance has no thickness where its metal is ideal.


@dataclass(frozen=True)
class Materials(JunctionMaterials):
    """The material values in SI units: the laws of the junctions, and the resistances around them."""

    def sheet_resistance(self, subcell: int) -> Value:
        """Return the resistance [ohm/sq] of the sheet above a subcell's junction, with what a wafer adds to it."""
        own = self.layer_resistance(subcell)
        return self.with_wafer(own, is_rear=False) if subcell == self.subcell_count - 1 else own

    def layer_resistance(self, subcell: int) -> Value:
        if subcell == 0:
            return self._value("emitter", "sheet_resistance")
        key, junction = self._stack[subcell]
        factor = self._temperature_factor(
            (*key, "sheet_temperature_coefficient"), junction.sheet_temperature_coefficient
        )
        return self._local((*key, "sheet_resistance"), junction.sheet_resistance or 0) * factor

    @property
    def selective_resistance(self) -> Value:
        """The sheet resistance [ohm/sq] of a selective emitter's stripes, likewise."""
        own = self.selective_layer_resistance
        return self.with_wafer(own, is_rear=False) if self.subcell_count == 1 else own

    @property
    def selective_layer_resistance(self) -> Value:
        emitter = self.design.emitter
        assert emitter.selective is not None
        factor = self._temperature_factor(("emitter", "temperature_coefficient"), emitter.temperature_coefficient)
        return self._local(("emitter", "selective", "sheet_resistance"), emitter.selective.sheet_resistance) * factor

    def _of_paste(self, section: str, name: str, usual: Value, is_busbar: Mask | bool) -> Value:
        """Return the `usual` value, or that of the busbars' own paste where `is_busbar`."""
        if (own := getattr(getattr(self.design, section).busbars, name, None)) is None or not np.any(is_busbar):
            return usual
        return np.where(is_busbar, self._local((section, "busbars", name), own), usual)

    def metal_sheet_resistance(self, thickness: float, is_busbar: bool = False) -> Value:
        """Return the sheet resistance [ohm/sq] of front metal of any mean thickness [m]."""
        return self._resistivity(False, is_busbar) * self._metal_temperature_factor(False) / thickness

    def _resistivity(self, is_rear: bool, is_busbar: bool) -> Value:
        """Return the resistivity [ohm m] of a face's paste at the reference temperature."""
        section, rear = _METAL_SECTIONS[is_rear], self.design.rear
        if is_rear and rear and rear.resistivity is None:
            usual = self._value("rear", "sheet_resistance", None) * (rear.thickness or 0)
        else:
            usual = self._value(section, "resistivity", None)
        return self._of_paste(section, "resistivity", usual, is_busbar)

    def _metal_temperature_factor(self, is_rear: bool) -> Value:
        section = _METAL_SECTIONS[is_rear]
        coefficient = getattr(self.design, section).temperature_coefficient
        return self._temperature_factor((section, "temperature_coefficient"), coefficient)

    def line_thickness(self, line: Conductor, is_rear: bool) -> Value:
        """Return the mean thickness [m] of one kind of line, from the one key of the design that sets it."""
        key: KeyPath = (_METAL_SECTIONS[is_rear], "thickness")
        if line.section_key:
            key = (*("rear",) * is_rear, "pattern", *line.section_key)
        section = self._local(key, value_at(self.design, key))
        return line.mean_thickness(section, self._resistivity(is_rear, False))

    def line_sheet_resistance(self, line: Conductor, is_rear: bool) -> Value:
        """Return the sheet resistance [ohm/sq] of one kind of line."""
        resistivity = self._resistivity(is_rear, line.role == "busbars") * self._metal_temperature_factor(is_rear)
        return resistivity / np.maximum(self.line_thickness(line, is_rear), _THINNEST)

    def ribbon_resistance(self, is_rear: bool) -> Value:
        """Return the resistance per length [ohm/m] of the ribbons or wires on one face."""
        key = ("rear", "pads")[not is_rear :]
        pads = value_at(self.design, key)
        ribbon = soldered_ribbon(pads)
        assert ribbon is not None
        key = (*key, *("ribbon",) * (ribbon is not pads), "temperature_coefficient")
        return ribbon.line_resistance * self._temperature_factor(key, ribbon.temperature_coefficient)

    def contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        usual, name = self._value("metal", "contact_resistivity", None), "contact_temperature_coefficient"
        factor = self._temperature_factor(("metal", name), getattr(self.design.metal, name))
        return self._of_paste("metal", "contact_resistivity", usual, is_busbar) * factor / self.contact_shares[0]

    def rear_sheet_resistance(self) -> Value:
        """Return the sheet resistance [ohm/sq] of rear metal that has the nominal thickness."""
        assert self.design.rear is not None
        if self.design.rear.resistivity is None:
            return self._value("rear", "sheet_resistance")
        return self._value("rear", "resistivity") / self.rear_thickness

    @property
    def rear_thickness(self) -> Value:
        return self._value("rear", "thickness", None)

    def rear_contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        if self.design.rear is None:
            return 0.0
        usual = self._value("rear", "contact_resistivity", None)
        return self._of_paste("rear", "contact_resistivity", usual, is_busbar) / self.contact_shares[1]

    @property
    def via_resistance(self) -> Value:
        return self._value("pads", "via_resistance", None)

    def joint_resistance(self, is_rear: bool) -> Value:
        key = ("rear", "pads") if is_rear and not self.design.back_contact else ("pads",)
        return self._local((*key, "joint_resistance"), value_at(self.design, (*key, "joint_resistance")))

    def of_scribe(self, name: str) -> Value:
        """Return the specific resistance of P2 [ohm m2], or that of a leaking P1 or P3 [ohm m]."""
        given = getattr(self.design.interconnect, name)
        return self._local(("interconnect", name), np.inf if given is None else given)

    @property
    def solder_resistance(self) -> Value:
        return self._value("rear", "solder_resistance", None)

    @property
    def base_sheet_resistance(self) -> Value:
        """The resistance [ohm/sq] of the sheet that carries the current laterally to a rear pattern."""
        assert self.design.rear is not None
        key, given = ("rear", "base_sheet_resistance"), self.design.rear.base_sheet_resistance
        if given is not None:
            return self._local(key, given) * self._of_base_temperature
        derived = in_parallel(self.rear_skin_resistance, self.lateral_resistance(is_rear=True))
        return self._local(key, derived / self._of_base_temperature) * self._of_base_temperature

    @property
    def rear_skin_resistance(self) -> Value:
        skin = self._optional("rear", "skin_sheet_resistance")
        return np.inf if skin is None else skin

    def wafer_contact_resistivity(self, is_rear: bool) -> Value:
        given = self._optional("rear" if is_rear else "emitter", "wafer_contact_resistivity")
        return 0.0 if given is None else given

    def check(self) -> None:
        """Evaluate every law once, so that an invalid value raises its `DesignError` before any meshing."""
        for section in ("metal", "rear") if self.design.rear else ("metal",):
            self._temperature_factor(
                (section, "temperature_coefficient"), getattr(self.design, section).temperature_coefficient
            )
        self.contact_resistivity()
        for subcell, (_, junction) in enumerate(self._stack):
            self.sheet_resistance(subcell), self.photocurrent_factor(subcell)
            row_suns = np.array([row.suns for diode in junction.diodes for row in diode.table or ()] or [1.0])
            self.law(subcell, row_suns), self.law(subcell, row_suns, Surface(True, True, True))
            self.emission_law(subcell)
            for index in range(len(junction.edges)):
                self.edge_law(subcell, index)


def transfer_length(contact_resistivity: Value, sheet_resistance: Floats) -> Floats:
    """Return the distance [m] over which current passes between two sheets in contact.

        Lt = sqrt(rho_c / Rsheet)

    This is the decay length of the transmission-line model (docs/model.md, "The mesh"). It is zero for an ideal
    contact.

    Args:
        contact_resistivity: The specific contact resistance rho_c [ohm m2].
        sheet_resistance: The sum Rsheet of the two sheets' resistances [ohm/sq].
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(contact_resistivity == 0, 0, np.sqrt(contact_resistivity / sheet_resistance))
