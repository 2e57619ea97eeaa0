"""The light and the temperature of a cell in each hour, from the weather of its site."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import TERRESTRIAL_SUN
from gridsim.design.design import Design, source_of
from gridsim.design.light import Light
from gridsim.design.site import Site
from gridsim.errors import DesignError
from gridsim.io.text import read_bytes
from gridsim.io.weather import MAX_WEATHER_BYTES, HourTable, WeatherYear, parse_weather
from gridsim.studies.energy.sun import sun_over

ZERO_CELSIUS = 273.15
_MOST_SUNS_WITHOUT_OPTICS = 2.0
_RATED_AIR, _STANDARD = ZERO_CELSIUS + 20, ZERO_CELSIUS + 27
_MOST_TURN = 60.0  # deg


class Condition(NamedTuple):
    front: float
    """The irradiance [W/m2] on the front or, for a concentrator, the direct irradiance on its optics."""
    rear: float
    temperature: float
    """That of the cell or, with a mount, of its heat sink [K]."""


@dataclass(frozen=True, eq=False)
class Hours:
    front: Floats
    """As in a `Condition`, after the reflection at oblique incidence."""
    rear: Floats
    temperature: Floats
    incident: float
    """The sum over the hours of the irradiance [W/m2] on the front before that reflection."""
    is_direct: bool
    notes: tuple[str, ...]


class _Cell(NamedTuple):
    """All that the hours need to know of a design, beside its site."""

    is_direct: bool
    has_mount: bool
    own_rise: float
    """How far [K] the design's own temperature lies above the air of a concentrator's rating, if it is given."""
    takes_rear_light: bool
    rear_share: float | None
    """The design's own light on the rear over that on the front, if both are given alike."""


def weather_file(design: Design) -> Path:
    if design.site.weather is None:
        reason = "missing; the energy needs a weather file, so give this key or --weather"
        raise source_of(design).locate(DesignError(reason, ("site", "weather")))
    return source_of(design).folder / design.site.weather


def hours_of(design: Design) -> Hours:
    path, light = weather_file(design), design.light
    has_optics = light.power is not None or (light.suns or 1) > _MOST_SUNS_WITHOUT_OPTICS
    is_direct = design.site.light == "direct" if design.site.light else has_optics
    takes_rear_light = design.is_bifacial and not design.has_opaque_rear
    rise = design.cell.temperature - _RATED_AIR if design.cell.temperature > _STANDARD else 0.0
    cell = _Cell(is_direct, design.mount is not None, rise, takes_rear_light, _rear_share(light))
    with source_of(design).locating():
        if design.cell.temperature_map:
            raise DesignError("is not for the energy, whose weather sets the temperature", ("cell", "temperature_map"))
        artificial = "lux" if light.lux is not None else "wavelength" if light.line else None
        return _hours(read_bytes(path, MAX_WEATHER_BYTES), path, design.site, cell, artificial)


def _rear_share(light: Light) -> float | None:
    if light.rear is None:
        return 0.0
    if light.power is None and light.lux is None and light.rear.power is None and light.rear.lux is None:
        return (1.0 if light.rear.suns is None else light.rear.suns) / (light.suns or 1)
    pairs = ((light.power, light.rear.power), (light.lux, light.rear.lux))
    return next((rear / front for front, rear in pairs if front and rear is not None), None)


@lru_cache(8)
def _hours(content: bytes, path: Path, site: Site, cell: _Cell, artificial: str | None) -> Hours:
    weather = parse_weather(content, path)
    if artificial and isinstance(weather, WeatherYear):
        what = "indoor" if artificial == "lux" else "a laser's"
        raise DesignError(
            f"is {what} light, so its energy needs a table of hours, and no weather", ("light", artificial)
        )
    hours = _of_table(weather, site, cell) if isinstance(weather, HourTable) else _of_year(weather, site, cell)
    if not (hours.front + hours.rear).any():
        raise DesignError("no light reaches the cell in any hour", file=str(path))
    return hours


def _of_table(table: HourTable, site: Site, cell: _Cell) -> Hours:
    for key in sorted(site.model_fields_set - {"weather"}):
        raise DesignError("has no use, because the table already gives the light on the cell", ("site", key))
    if cell.has_mount:
        raise DesignError("cannot be used with a table, which gives the cell's own temperature", ("mount",))
    notes, rear = [f"the weather is a table of {table.front.size:,} hours"], table.rear
    if cell.is_direct:
        notes.append("its irradiance is that on the cell, so the design's own concentration is not applied")
    if rear is None:
        if cell.rear_share is None:
            reason = 'is given otherwise than the front\'s light, so the table needs a column "rear irradiance (W/m2)"'
            raise DesignError(reason, ("light", "rear"))
        rear = cell.rear_share * table.front
        notes += [f"the rear gets {100 * cell.rear_share:.3g} % of it, as in the design"] * bool(cell.rear_share)
    elif rear.any() and not cell.takes_rear_light:
        rear = 0 * rear
        notes.append("the cell takes no light on its rear, so that column is not used")
    return Hours(table.front, rear, table.temperature, float(table.front.sum()), False, tuple(notes))


def _of_year(year: WeatherYear, site: Site, cell: _Cell) -> Hours:
    import pvlib

    if cell.is_direct and (
        site.tracking not in (None, "two-axes") or site.tilt is not None or site.azimuth is not None
    ):
        raise DesignError(
            "a concentrator follows the sun on two axes; for a flat plate, give `global`", ("site", "light")
        )
    hours = year.hours
    sun, delay = sun_over(year)
    place = f"the weather is a {year.form} year at latitude {year.latitude:.2f} and longitude {year.longitude:.2f}"
    place += f"; its light fits the sun {60 * delay:+.0f} minutes from its time stamps" * bool(delay)
    rear: Any = np.zeros(len(hours))
    if cell.is_direct:
        incident = front = heating = hours["dni"].to_numpy(float)
        notes = [place, f"the design's light stands for a direct irradiance of {TERRESTRIAL_SUN:g} W/m2, on two axes"]
    else:
        tilt, azimuth, stance = _plane(year, site, sun)
        incident, front = _on_front(year, site, sun, tilt, azimuth)
        notes, heating = [place, f"the plane {stance}"], incident
        if cell.takes_rear_light:
            rear = _on_rear(year, site, sun, 180 - tilt, azimuth + 180)
            heating = incident + rear
    if cell.has_mount:
        heating = 0 * heating
        notes.append("the heat sink is at the air's temperature")
    celsius = pvlib.temperature.faiman(
        heating, hours["temp_air"], hours["wind_speed"], site.heat_loss, site.wind_heat_loss
    )
    if cell.is_direct and not cell.has_mount and "heat_loss" not in site.model_fields_set:
        if cell.own_rise:
            celsius = hours["temp_air"] + cell.own_rise * heating / TERRESTRIAL_SUN
            notes.append(f"in that light the cell is {cell.own_rise:.3g} K above the air, as the design is above 20 C")
        else:
            notes.append("the cell is as cool as a flat plate; if it is warmer, give `cell.temperature` or a `mount`")
    temperature = np.asarray(celsius, dtype=float) + ZERO_CELSIUS
    return Hours(front, rear, temperature, float(incident.sum()), cell.is_direct, tuple(notes))


def _plane(year: WeatherYear, site: Site, sun: Any) -> tuple[Floats, Floats, str]:
    """Return the tilt and the azimuth [deg] in each hour, and some words for them."""
    import pvlib

    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    if site.tracking == "two-axes":
        return np.minimum(zenith, 90), azimuth, "follows the sun on two axes"
    if site.tracking == "one-axis":
        turned = pvlib.tracking.singleaxis(zenith, azimuth, max_angle=_MOST_TURN, gcr=site.ground_coverage)
        tilts, azimuths = (np.nan_to_num(turned[f"surface_{name}"]) for name in ("tilt", "azimuth"))
        return tilts, azimuths, "follows the sun on one axis"
    tilt = abs(year.latitude) if site.tilt is None else float(np.degrees(site.tilt))
    facing = 180.0 * (year.latitude >= 0) if site.azimuth is None else float(np.degrees(site.azimuth)) % 360
    stance = f"is tilted by {tilt:.3g} deg, and faces {facing:.3g} deg from north"
    return np.full(zenith.size, tilt), np.full(zenith.size, facing), stance


def _transmitted(site: Site, sun: Any, tilt: Floats, azimuth: Floats) -> tuple[Any, Any, Any]:
    """Return the fractions of the beam, of the sky's light and of the ground's that are not reflected."""
    import pvlib

    if not site.angular_loss:
        return 1.0, 1.0, 1.0
    incidence = pvlib.irradiance.aoi(tilt, azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy())
    diffuse = pvlib.iam.martin_ruiz_diffuse(tilt, site.angular_loss)
    sky, ground = diffuse.values() if isinstance(diffuse, dict) else diffuse
    return pvlib.iam.martin_ruiz(incidence, site.angular_loss), sky, ground


def _sky(year: WeatherYear, sun: Any) -> dict[str, Floats]:
    import pvlib

    sky = {name: year.hours[name].to_numpy(float) for name in ("ghi", "dni", "dhi")}
    sky["dni_extra"] = pvlib.irradiance.get_extra_radiation(year.hours.index).to_numpy()
    return sky | {"solar_zenith": sun["apparent_zenith"].to_numpy(), "solar_azimuth": sun["azimuth"].to_numpy()}


def _with_reflection(parts: Any, transmitted: tuple[Any, Any, Any]) -> Floats:
    names = ("poa_direct", "poa_sky_diffuse", "poa_ground_diffuse")
    return np.asarray(
        sum(np.nan_to_num(parts[name] * share).clip(0) for name, share in zip(names, transmitted, strict=True))
    )


def _on_front(year: WeatherYear, site: Site, sun: Any, tilt: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """Return the irradiance before and after the reflection. No other row shades the front."""
    import pvlib

    parts = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, **_sky(year, sun), albedo=site.albedo, model="haydavies"
    )
    return _with_reflection(parts, (1, 1, 1)), _with_reflection(parts, _transmitted(site, sun, tilt, azimuth))


def _on_rear(year: WeatherYear, site: Site, sun: Any, tilt: Floats, azimuth: Floats) -> Floats:
    from pvlib.bifacial.infinite_sheds import get_irradiance_poa

    rows = {"gcr": site.ground_coverage, "height": site.height, "pitch": 1 / site.ground_coverage}
    with np.errstate(all="ignore"):
        parts = get_irradiance_poa(tilt, azimuth, **_sky(year, sun), **rows, albedo=site.albedo, model="haydavies")
    return _with_reflection(parts, _transmitted(site, sun, tilt, azimuth))


def under(design: Design, condition: Condition, is_direct: bool) -> Design:
    """Return the design in one condition. The light keeps its profile, its shadow and its spectrum."""
    light, changes = design.light, dict[str, Any]()
    if not is_direct:
        changes["light.suns"] = condition.front / light.one_sun
    elif light.power is not None:
        changes["light.power"] = f"{light.power * condition.front / TERRESTRIAL_SUN!r} W"
    elif light.suns is None and (light.profile or light.lux):
        reason = "missing; a concentrator's year needs the light at 1000 W/m2, as `suns` or as `power`"
        raise source_of(design).locate(DesignError(reason, ("light", "suns")))
    else:
        changes["light.suns"] = (1.0 if light.suns is None else light.suns) * condition.front / TERRESTRIAL_SUN
    if condition.rear:
        changes["light.rear.suns"] = condition.rear / (light.on_rear or light).one_sun
    else:
        changes["light.rear"] = None
    changes["mount.sink_temperature" if design.mount else "cell.temperature"] = f"{condition.temperature!r} K"
    return design.replace(changes | {"curve": {}})
