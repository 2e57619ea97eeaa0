"""Plots of the impedance, and of the response to modulated light."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsim.base.arrays import Floats
from gridsim.ui.view.numbers import with_prefix
from gridsim.ui.view.style import BLUE, GREY, ORANGE, axis_unit


def _against_frequency(axes: Axes, frequency: Floats, values: Floats, label: str) -> None:
    order = np.argsort(frequency)
    axes.semilogx(frequency[order], values[order], "o-", color=BLUE, markersize=3)
    axes.set(xlabel="Frequency (Hz)", ylabel=label)
    axes.grid()


def impedance_figure(arrays: dict[str, Floats], values: dict[str, float]) -> Figure:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    nyquist, magnitude, phase = figure.subplots(1, 3)
    frequency, impedance = arrays["frequency"], arrays["resistance"] + 1j * arrays["reactance"]
    factor, unit = axis_unit(float(np.abs(impedance).max()), "Ω")
    in_order = factor * impedance[np.argsort(frequency)]
    nyquist.plot(in_order.real, -in_order.imag, "o-", color=BLUE, markersize=3)
    nyquist.set(xlabel=f"Re Z ({unit})", ylabel=f"−Im Z ({unit})", title=f"At {with_prefix(values['voltage'], 'V')}")
    nyquist.set_aspect("equal", adjustable="datalim")
    nyquist.grid()
    _against_frequency(magnitude, frequency, np.abs(impedance), "|Z| (Ω)")
    magnitude.set_yscale("log")
    _against_frequency(phase, frequency, np.angle(impedance, deg=True), "Phase (°)")
    return figure


def bandwidth_figure(arrays: dict[str, Floats], values: dict[str, float]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    gain, phase = figure.subplots(1, 2)
    _against_frequency(gain, arrays["frequency"], 20 * np.log10(arrays["gain"]), "Signal's power in the load (dB)")
    gain.axhline(10 * np.log10(0.5), color=GREY, linewidth=0.6)
    gain.axvline(values["bandwidth"], color=ORANGE, linestyle="--", linewidth=1)
    circuit = f"into {with_prefix(values['load'], 'Ω')}, at {with_prefix(values['voltage'], 'V')}"
    gain.set_title(f"{with_prefix(values['bandwidth'], 'Hz')} {circuit}")
    _against_frequency(phase, arrays["frequency"], np.degrees(arrays["phase"]), "Phase (°)")
    return figure
