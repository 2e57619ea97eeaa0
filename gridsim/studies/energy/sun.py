"""The sun's position in each hour of a year.

Some files stamp their hours otherwise than their format says, as the EPW files of PVGIS do. The three irradiances tell
the sun's height, and so the true time.
"""

from typing import Any

import numpy as np

from gridsim.io.weather import WeatherYear

_DELAYS = np.arange(-144, 145) / 12  # h
_LEAST_DELAY = 0.2  # h
# A delay must leave at most this fraction of the misfit.
_CLEAR_GAIN = 0.5
_TURN = np.pi / 12  # in an hour


def sun_over(year: WeatherYear) -> tuple[Any, float]:
    """Return pvlib's table of the sun's position, and the delay [h] that was added to the file's times."""
    import pandas
    import pvlib

    def at(delay: float) -> Any:
        times = year.hours.shift(freq=pandas.Timedelta(hours=delay)).index
        return pvlib.solarposition.get_solarposition(times, year.latitude, year.longitude, year.altitude)

    sun = at(0.0)
    height = np.cos(np.radians(sun["zenith"].to_numpy()))
    before, after = np.roll(height, 1), np.roll(height, -1)
    rise = (after - before) / (2 * np.sin(_TURN))
    bend = (after + before - 2 * height) / (2 * (1 - np.cos(_TURN)))
    total, direct, diffuse = (year.hours[name].to_numpy(float) for name in ("ghi", "dni", "dhi"))

    def misfit(delay: float) -> float:
        then = height + rise * np.sin(_TURN * delay) + bend * (1 - np.cos(_TURN * delay))
        return float(np.abs(total - diffuse - direct * then.clip(0)).sum())

    delay = float(min(_DELAYS, key=misfit))
    if abs(delay) < _LEAST_DELAY or misfit(delay) >= _CLEAR_GAIN * misfit(0.0):
        return sun, 0.0
    return at(delay), delay
