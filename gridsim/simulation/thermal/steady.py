"""The electrothermal steady state at one operating point, in which the heat and the temperature are consistent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import RUNAWAY_TEMPERATURE
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.canvas import format_point
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.errors import SolveError
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.site_flows import electric_heat_by_site
from gridsim.simulation.device.device import Device
from gridsim.simulation.thermal.operating_point import Locate
from gridsim.simulation.thermal.response import Heat, Response, Surface

_MAX_ROUNDS = 80
_LARGEST_STEP = 80.0  # K
_SOLVER_SHARE = 0.3  # of the tolerance, which is left to the solver of the heat flow
_SOLVER_NOISE = 3e-5  # relative to the temperature rise


@dataclass(frozen=True)
class SteadySolution:
    network: Network
    basis: Floats
    """A few vectors that span its solutions, from which a solver of a similar network can start."""
    voltage: float
    surface: Surface
    temperature_field: Profile
    """The temperature at which the network was solved. It equals that of `surface` to within the tolerance."""


def fixed_heat(device: Device) -> Heat | None:
    mount = device.design.mount
    return None if mount is None or mount.heat is None else Heat(Profile(), mount.heat * device.area)


def heat_of(meshed: Meshed, network: Network, temperature_field: Profile | None, potentials: Floats) -> Heat:
    """Return the heat source: the absorbed light, less the local electric power, plus the local Joule heat."""
    device, mesh, mount = meshed.device, meshed.mesh, meshed.device.design.mount
    assert mount is not None
    if fixed := fixed_heat(device):
        return fixed
    light = meshed.linear.light[0] * device.design.light.one_sun
    watts = electric_heat_by_site(meshed.linear.network(temperature_field), potentials)
    total = float(electric_heat_by_site(network, potentials).sum())
    if mount.metal_absorptance is not None:
        shaded = np.flatnonzero(mesh.front.shaded)
        on_metal = (mount.metal_absorptance - mount.absorptance) * mesh.sum_to_nodes(light[:, shaded], shaded)
        watts, total = watts + on_metal, total + float(on_metal.sum())
    return Heat(device.light.shape, mount.absorptance * float(light.sum()), mesh.projection.spread(watts), total)


def settle(
    meshed: Meshed,
    response: Response,
    locate: Locate,
    start: Floats,
    tolerance: float,
    accuracy: float,
    basis: Floats | None,
    on_point: Callable[[], None] = lambda: None,
) -> SteadySolution:
    """Iterate from the temperatures `start` [K] until their mean change is within `tolerance` [K].

    The steps follow the secant. From below, it never passes the lowest steady state, which a real cell reaches.
    `accuracy` and `basis` are those of a `NetworkSolver`.
    """
    temperature, last_residual, step_factor = start, None, 1.0
    voltage = None
    for _ in range(_MAX_ROUNDS):
        temperature_field = response.profile(temperature)
        on_point()
        network = meshed.network(temperature_field)
        solver = NetworkSolver(network, accuracy, basis=basis)
        point = locate(solver, voltage)
        voltage, basis = point.voltage, solver.essential_basis()
        heat = heat_of(meshed, network, temperature_field, point.potentials)
        surface = response.surface(heat, _SOLVER_SHARE * tolerance / max(step_factor, 1))
        residual = surface.profile.values - temperature
        if last_residual is not None:
            change = residual - last_residual
            secant = -step_factor * np.vdot(last_residual, change) / (np.vdot(change, change) or np.inf)
            step_factor = float(np.clip(secant, 0.05, 10)) if secant > 0 else 2.0
        allowed = max(tolerance, _SOLVER_NOISE * abs(surface.t_max - response.sink_temperature)) / max(step_factor, 1)
        is_settled = (
            np.average(np.abs(residual), weights=response.grid.areas) <= allowed
            and np.abs(residual).max() <= 10 * allowed
        )
        if temperature.max() >= RUNAWAY_TEMPERATURE and surface.t_max > RUNAWAY_TEMPERATURE:
            raise SolveError(
                f"thermal runaway {point.name}: the cell passes {RUNAWAY_TEMPERATURE:g} K at "
                f"{format_point(*surface.hottest)} and finds no steady state below that; "
                "improve the cooling, reduce the light or shorten the curve"
            )
        if is_settled:
            return SteadySolution(network, basis, point.voltage, surface, temperature_field)
        step_factor = min(step_factor, _LARGEST_STEP / float(np.abs(residual).max()))
        temperature, last_residual = temperature + step_factor * residual, residual
    raise SolveError(f"the temperature did not settle {point.name}; the cell may be at the edge of thermal runaway")


def first_step(response: Response, heat: Heat) -> Floats:
    """Return the temperatures [K] to which `settle` would first step from the sink's, given the heat there."""
    rise = response.surface(heat).profile.values - response.sink_temperature
    return np.asarray(response.sink_temperature + rise * _LARGEST_STEP / max(np.abs(rise).max(), _LARGEST_STEP))
