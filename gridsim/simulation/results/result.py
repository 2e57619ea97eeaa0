"""The result of a simulation."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.memory import collecting_later
from gridsim.base.scalars import VOLTAGE_VALUE
from gridsim.design.design import Design
from gridsim.design.values import to_data
from gridsim.errors import DesignError
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.sensitivities import Sensitivities
from gridsim.simulation.results.single_diode import KeyValues, pvlib_parameters
from gridsim.simulation.results.source import Source

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

CURVE_COLUMNS = ("voltage", "current", "power")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The result of `simulate`, in SI units. Current is positive when the cell generates.

    A result can be pickled in order to pass it between processes that run the same version of gridsim. A pickle is
    not a storage format, because it refers to gridsim's internals. To keep a result, use `save`, and open it
    again with `load_result`.

    An attribute that does not apply is None.

    Attributes:
        i_sc: The short-circuit current [A].
        v_oc: The open-circuit voltage [V].
        i_mp: The current at maximum power [A].
        v_mp: The voltage at maximum power [V].
        p_mp: The maximum power [W].
        j_sc: The short-circuit current density [A/m2]. The area is divided by the number of cells in series.
        j_mp: The current density at maximum power [A/m2].
        ff: The fill factor, as a fraction.
        pseudo_ff: The fill factor of the cell's Suns-Voc curve.
        ff_ideal: The fill factor that the first diode alone would give.
        ff_losses: The fill factor lost to each cause. These and `ff` add up to `ff_ideal`.
        efficiency: The ratio of `p_mp` to `power_on_cell`.
        coverage: The fraction of the cell's area that the front metal covers, including the busbars.
        p_mp_error: The estimated relative error of `p_mp` against the exact solution of the model.
        converged: Whether the tolerance was met.
        p_ideal: The maximum power [W] of the cell without metal, series resistance, edges and defects.
        losses: The power [W] lost to each cause. The losses and `p_mp` add up to `p_ideal`.
        resistance_series: The Joule heat at maximum power divided by the square of `i_mp` [ohm].
        specific_resistance_series: `resistance_series` times the area, over the square of the number of cells in
            series [ohm m2].
        resistance_costs: The power [W] that the cell would gain without each resistance. With their `interaction`,
            these add up to the gain without any.
        metal_volume: The volume of the front metal without its ribbons [m3].
        area: The area of the cell [m2]. For a cut cell, all results are those of one piece.
        suns: The mean concentration on the cell.
        power_on_cell: The power of the light that reaches both faces of the cell, after any `shadow` [W].
        spill: The fraction of the beam that misses the cell.
        peak_to_mean: The ratio of the peak irradiance, or of a map's brightest pixel, to the mean on the cell.
        photocurrents: The photocurrent [A] of each subcell from both faces, before the metal shades the light and
            without luminescent coupling. In a module or a receiver, it is the sum over the stripes or cells.
        curve_error: The estimated error of the I-V curve, relative to its largest current.
        method: The method that was used, "mesh" or "two-scales".
        unknowns: The number of unknowns in the finest network.
        seconds: The time that the solve took [s].
        warnings: Messages about inputs or results that are probably not what was meant.
        notes: Messages that say how each input file was interpreted.
        bifaciality: The power under one sun on the rear, divided by that under one sun on the front.
        rear_losses: The parts of `losses` [W] that arise at the rear.
        rear_coverage: The fraction of the cell's area that the rear metal covers.
        rear_metal_volume: The volume of the rear metal without its ribbons [m3], if it has a `thickness`.
        metal_mass: The mass [kg] of the metal on the faces whose density is known, without the ribbons. It is absent
            if the rear is a grid and either face lacks a density.
        front_metal_mass: The part of `metal_mass` [kg] on the front.
        rear_metal_mass: The part of `metal_mass` [kg] on the rear.
        metal_mass_per_watt: The ratio of `metal_mass` to `p_mp` [kg/W].
        front_metal_mass_per_watt: The ratio of `front_metal_mass` to `p_mp` [kg/W].
        rear_metal_mass_per_watt: The ratio of `rear_metal_mass` to `p_mp` [kg/W].
        silver_mass: The mass [kg] of silver in all pastes, if they state their `silver_content`.
        silver_mass_per_watt: The ratio of `silver_mass` to `p_mp` [kg/W].
        cost: The cost of the cell or the receiver, in the currency of the design's `prices`.
        cost_per_watt: The ratio of `cost` to `p_mp` [1/W].
        standard_p_mp: With light on the rear, the maximum power [W] at standard conditions, which are one uniform sun
            on the front alone and the reference temperature.
        standard_efficiency: The efficiency at those conditions.
        standard_metal_mass_per_watt: The ratio of `metal_mass` to `standard_p_mp` [kg/W].
        standard_front_metal_mass_per_watt: The ratio of `front_metal_mass` to `standard_p_mp` [kg/W].
        standard_rear_metal_mass_per_watt: The ratio of `rear_metal_mass` to `standard_p_mp` [kg/W].
        electrical_shading: In a back-contact cell, the fraction of the generated current that the fingers, the
            busbars, the pads and the edge each keep from the emitter at short circuit.
        polarity_resistances: The part of `resistance_series` [ohm] in that cell's p and in its n polarity.
        polarity_coverages: The fraction of its area that each polarity's metal covers.
        polarity_metal_masses: The mass [kg] of each polarity's metal.
        geometric_fill_factor: The fraction of a module's aperture that is active.
        active_efficiency: A module's `efficiency`, which is that of its aperture, over its `geometric_fill_factor`.
        stripe_voltages: The voltage [V] of each stripe of a module at maximum power, from the left.
        stripe_currents: The current [A] that the top junction of each stripe delivers at maximum power.
        stripe_photocurrents: The photocurrent [A] of each stripe, or in a stack that of its weakest subcell.
        cell_positions: The centre (x, y) [m] of each cell of a receiver.
        cell_suns: The mean concentration on each cell of a receiver.
        cell_p_mp: The power [W] that each cell would give at its own maximum power point.
        cell_voltages: The voltage [V] of each cell when the receiver is at maximum power.
        cell_currents: The current [A] of each cell when the receiver is at maximum power.
        cell_t_max: The highest temperature [K] of each cell when the receiver is at maximum power.
        bypass_currents: The forward current [A] of each bypass diode at maximum power, string by string.
        derived_values: The values that a silicon wafer and an emitter's profile give, such as `emitter_j0` [A/m2].
        tunnel_load: The largest ratio of a tunnel junction's local current density to its peak, if nothing limited it.
        v_tunnel_load: The terminal voltage [V] at which `tunnel_load` occurs.
        return_p_mp: The maximum power [W] of the scan back, where a tunnel junction makes the two directions differ.
        bandwidth: With `modulation` or `rules.min_bandwidth`, the frequency [Hz] at which a signal on the light has
            half its power in the load.
        bandwidth_error: The estimated relative error of `bandwidth`.
        void_fraction: The fraction of the cell's area that lies over voids.
        largest_void: The area of the largest void [m2]. If several layers have voids, both refer to the solder.
        t_min: The lowest temperature [K] of the top surface at the operating point, which is the maximum power
            point or, in the dark, the end of the curve. It needs a mount or a temperature map.
        t_mean: The mean temperature [K] of the same surface.
        t_max: The highest temperature [K] of the same surface.
        t_error: The estimated error [K] of those three temperatures, with a mount.
        heat: The heat [W] that reaches the heat sink at the operating point, with a mount.
        t_peak: The highest temperature [K] anywhere along the I-V curve, with a mount but not in a receiver.
        v_peak: The terminal voltage [V] at which `t_peak` occurs.
        hot_spot: The position (x, y) [m] at which `t_peak` occurs.
        voltage: The voltages of the I-V curve [V].
        current: The currents of the I-V curve [A].
        return_current: The currents [A] of the scan back, at the same voltages, with `return_p_mp`.
        uniform: The result under uniform light, if `compare_uniform` was given.

    Example:
        >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
        >>> round((result.p_mp + sum(result.losses.values())) / result.p_ideal, 4)
        1.0
        >>> result.voltage.shape == result.current.shape == result.power.shape
        True
    """

    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    j_sc: float
    j_mp: float
    ff: float
    pseudo_ff: float
    ff_ideal: float
    ff_losses: dict[str, float]
    efficiency: float
    coverage: float
    p_mp_error: float
    converged: bool
    p_ideal: float
    losses: dict[str, float]
    resistance_series: float
    specific_resistance_series: float
    resistance_costs: dict[str, float]
    metal_volume: float
    area: float
    suns: float
    power_on_cell: float
    spill: float
    peak_to_mean: float
    photocurrents: tuple[float, ...]
    curve_error: float
    method: str
    unknowns: int
    seconds: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    bifaciality: float | None = None
    rear_losses: dict[str, float] | None = None
    rear_coverage: float | None = None
    rear_metal_volume: float | None = None
    metal_mass: float | None = None
    front_metal_mass: float | None = None
    rear_metal_mass: float | None = None
    metal_mass_per_watt: float | None = None
    front_metal_mass_per_watt: float | None = None
    rear_metal_mass_per_watt: float | None = None
    silver_mass: float | None = None
    silver_mass_per_watt: float | None = None
    cost: float | None = None
    cost_per_watt: float | None = None
    standard_p_mp: float | None = None
    standard_efficiency: float | None = None
    standard_metal_mass_per_watt: float | None = None
    standard_front_metal_mass_per_watt: float | None = None
    standard_rear_metal_mass_per_watt: float | None = None
    electrical_shading: dict[str, float] | None = None
    polarity_resistances: dict[str, float] | None = None
    polarity_coverages: dict[str, float] | None = None
    polarity_metal_masses: dict[str, float] | None = None
    geometric_fill_factor: float | None = None
    active_efficiency: float | None = None
    stripe_voltages: tuple[float, ...] | None = None
    stripe_currents: tuple[float, ...] | None = None
    stripe_photocurrents: tuple[float, ...] | None = None
    cell_positions: tuple[tuple[float, float], ...] | None = None
    cell_suns: tuple[float, ...] | None = None
    cell_p_mp: tuple[float, ...] | None = None
    cell_voltages: tuple[float, ...] | None = None
    cell_currents: tuple[float, ...] | None = None
    cell_t_max: tuple[float, ...] | None = None
    bypass_currents: tuple[float, ...] | None = None
    derived_values: dict[str, float] | None = None
    tunnel_load: float | None = None
    v_tunnel_load: float | None = None
    return_p_mp: float | None = None
    bandwidth: float | None = None
    bandwidth_error: float | None = None
    void_fraction: float | None = None
    largest_void: float | None = None
    t_min: float | None = None
    t_mean: float | None = None
    t_max: float | None = None
    t_error: float | None = None
    heat: float | None = None
    t_peak: float | None = None
    v_peak: float | None = None
    hot_spot: tuple[float, float] | None = None
    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    return_current: Floats | None = field(default=None, repr=False)
    uniform: "Result | None" = field(default=None, repr=False)
    _solved: Source = field(repr=False)

    @property
    def power(self) -> Floats:
        """The power [W] at each voltage of the I-V curve."""
        return self.voltage * self.current

    @property
    def design(self) -> Design:
        """The design that was solved."""
        return self._solved.design

    def to_dict(self) -> dict[str, Any]:
        """Return the data that `gridsim run --json` prints.

        Returns:
            The result keys in SI units, and the versions of the format and of gridsim. The I-V curve and the keys
            that do not apply are left out.

        Example:
            >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
            >>> data = result.to_dict()
            >>> data["version"], data["p_mp"] == result.p_mp
            (1, True)
        """
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        values = {key: value for key, value in values.items() if value is not None}
        plain: dict[str, object] = {key: to_data(value) for key, value in values.items() if isinstance(value, tuple)}
        plain |= {"uniform": self.uniform.to_dict()} if self.uniform else {}
        plain |= {key: dict(value) for key, value in values.items() if isinstance(value, dict)}
        return {**versions(), **values, **plain}

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the I-V curve as a table.

        Returns:
            The columns of curve.csv: `voltage` [V], `current` [A] and `power` [W].

        Example:
            >>> table = gridsim.simulate(gridsim.load("cell.yaml")).to_dataframe()
            >>> list(table.columns), len(table)
            (['voltage', 'current', 'power'], 201)
        """
        import pandas

        return pandas.DataFrame({name: getattr(self, name) for name in CURVE_COLUMNS}, copy=True)

    def to_pvlib(self, cells_in_series: int = 1) -> dict[str, float]:
        """Fit the single-diode model to the curve, and return its parameters under pvlib's names.

        The model passes through the short circuit, the open circuit and the maximum power point. It holds under this
        light and at this temperature. A `GridsimWarning` says where it cannot follow the curve.

        Args:
            cells_in_series: The number of copies of the device in series, which multiplies its voltage.

        Returns:
            The arguments of `pvlib.pvsystem.singlediode`: `photocurrent` [A], `saturation_current` [A],
            `resistance_series` [ohm], `resistance_shunt` [ohm] and `nNsVth` [V].

        Raises:
            DesignError: The device gives no power, or `cells_in_series` is not a whole number above zero.

        Example:
            >>> import pvlib
            >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
            >>> string = pvlib.pvsystem.singlediode(**result.to_pvlib(cells_in_series=60))
            >>> round(float(string["p_mp"]) / result.p_mp, 3)
            60.0
        """
        points = KeyValues(self.i_sc, self.v_oc, self.i_mp, self.v_mp)
        return pvlib_parameters(points, self.voltage, self.current, cells_in_series)

    def plot(
        self,
        kind: str = "curve",
        ax: "Axes | None" = None,
        *,
        voltage: float | str | None = None,
        cell: int | None = None,
        window: Sequence[float] | None = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
    ) -> "Axes":
        """Draw the I-V curve, the loss budget or one map, with matplotlib.

        Args:
            kind: "curve", "losses", a silicon wafer's "cross_section", the name of a map such as "emitter_voltage",
                or one of the maps' `dark_current_keys`. A map of one subcell has its number from 0, as in
                "junction_voltages.1".
            ax: The axes to draw on. By default, a new figure of pyplot is made.
            voltage: The terminal voltage of a map or of the cross-section, as in `maps`.
            cell: The cell of a receiver whose map is drawn, as in `maps`.
            window: The part of a map to show, as its left, right, bottom and top edges [mm].
            cmap: The colours of a map, as a colour map of matplotlib or its name.
            vmin: The lowest value of a map's colours, in the SI unit that it has in `Maps`.
            vmax: The highest value of its colours.

        Returns:
            The axes. A map's are in mm, and have the metal drawn over the map.

        Raises:
            DesignError: The result has no such plot, or an option is invalid.
            SolveError: The equations cannot be solved at that voltage.
            TypeError: `kind` is not text, or `ax` is not one pair of axes.

        Example:
            >>> from matplotlib.figure import Figure
            >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
            >>> result.plot("emitter_voltage", Figure().add_subplot()).get_xlabel()
            'x (mm)'
        """
        from gridsim.ui.presentation import plot_result

        colours = {"cmap": cmap, "vmin": vmin, "vmax": vmax}
        return plot_result(self, kind, ax, {"voltage": voltage, "cell": cell, "window": window, **colours})

    def maps(self, voltage: float | str | None = None, *, cell: int | None = None) -> Maps:
        """Solve the network again at one terminal voltage, and return maps of the cell.

        A result from `load_result` solves nothing, and returns the one set of maps that its folder holds.

        Args:
            voltage: The terminal voltage, as a number in volts or as a value with a unit. The default is `v_mp`.
                In the dark, it is the forward end of the curve, or the reverse end if there is no forward part.
            cell: The number of one cell of a receiver. Its maps are in its own coordinates, at the operating point
                that it has when the receiver is at `voltage`. By default, all cells are shown side by side.

        Returns:
            The local voltages, current densities, dissipation and light.

        Raises:
            DesignError: The voltage cannot be read or is out of range, or there is no such cell.
            SolveError: The equations cannot be solved at that voltage.

        Example:
            >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
            >>> result.maps("300 mV").voltage
            0.3
        """
        volts = usual_voltage(self) if voltage is None else read_voltage(voltage)
        return self._solved.maps(volts, cell, is_usual=voltage is None)

    def sensitivities(self) -> Sensitivities:
        """Compute the derivatives of `p_mp`, by one adjoint solve.

        Returns:
            The derivative with respect to each material value, and maps of where more metal would gain power.

        Raises:
            DesignError: The cell delivers no power, or the design is a receiver.

        Example:
            >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
            >>> result.sensitivities().gradient["emitter.sheet_resistance"] < 0
            True
        """
        return self._solved.sensitivities(self.v_mp)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        voltage: float | str | None = None,
        sensitivities: Sensitivities | None = None,
        cell: int | None = None,
    ) -> None:
        """Write the same files as `gridsim run --out`.

        Args:
            folder: The folder for the files. It is created if it does not exist.
            voltage: The terminal voltage of the maps, as in `maps`.
            sensitivities: The value of `sensitivities()`, if its files are to be written too.
            cell: The cell of a receiver whose maps are written, as in `maps`.

        Raises:
            DesignError: The voltage is invalid, or the files cannot be written.
            SolveError: The equations cannot be solved at that voltage.

        Example:
            >>> from pathlib import Path
            >>> gridsim.simulate(gridsim.load("cell.yaml")).save("results")
            >>> Path("results/result.json").exists()
            True
        """
        volts = None if voltage is None else read_voltage(voltage)
        maps = self.maps(voltage, cell=cell)
        uniform_maps = self.uniform.maps(voltage, cell=cell) if self.uniform else None
        with collecting_later():
            from gridsim.ui.presentation import write_result

            write_result(self, maps, uniform_maps, sensitivities, Path(folder), volts, cell)

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import result_html

        return result_html(self)


def usual_voltage(result: Result) -> float:
    """Return the terminal voltage [V] of the maps, where no other is asked for."""
    forward = float(result.voltage[-1])
    return result.v_mp if result.p_mp else forward if forward > 0 else float(result.voltage[0])


def read_voltage(voltage: float | str) -> float:
    try:
        if isinstance(voltage, Real) and not isinstance(voltage, bool) and VOLTAGE_VALUE.admits(float(voltage)):
            return float(voltage)
        return float(VOLTAGE_VALUE.read(voltage if isinstance(voltage, str) else f"{voltage} V"))
    except ValueError as error:
        raise DesignError(str(error), ("voltage",)) from None
