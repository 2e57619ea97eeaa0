"""What makes a random design a circuit element: capacitance, a tunnel junction's curve, a laser and segments."""

import numpy as np

from validation.invariants import junctions
from validation.invariants.draft import mm


def laser_converter(draft):
    """Return a cell under one wavelength, which may have several subcells and several segments."""
    draft.suns, draft.width = draft.spanning(3, 100), draft.between(2, 5)
    draft.height = draft.width
    data = {"version": 1, "cell": draft.one_key(diameter=mm(draft.width), size=[mm(draft.width)] * 2)}
    count = draft.one_of(1, 1, 2, 3)
    shunt = f"{draft.leak() * draft.width**2 * 1e-6:.4g} ohm m2"
    data["junction"] = {"diodes": [{"j0": "1e-19 A/cm2"}], "band_gap": "1.42 eV", "shunt": shunt}
    data["junction"] |= {"sheet_resistance": draft.sheet_resistance(draft.size / 3)}
    data["junction"] |= draft.some(0.3, edges=[{"j0": "1e-12 A/m"}], series_resistance=draft.area_resistance())
    layers = {"thicknesses": ["0.35 um", "0.6 um", "2 um"][-count:]}
    data["absorber"] = {"absorption": "1.2e4 /cm", **draft.one_of(layers, {"thickness": "3 um", "subcells": count})}
    data["absorber"] |= draft.some(0.5, collection=0.95)

    data["light"] = {"suns": draft.suns, "wavelength": "808 nm"}
    if draft.chance(0.6):
        data["light"]["profile"] = {"type": "gaussian", "diameter": mm(1.2 * draft.width)}
        data["light"] |= draft.some(0.5, offset=[mm(0.05 * draft.width), "0 mm"])

    lines = {"type": "mesh", "fingers": 4, "finger_width": mm(0.01 * draft.width), "frame": mm(0.04 * draft.width)}
    data |= {"pattern": lines, "pads": {"type": "busbars"}, "emitter": junctions.emitter(draft, draft.width / 4, set())}
    data["metal"] = {"resistivity": "2.4 uohm cm", "thickness": "3 um", "contact_resistivity": "1e-5 ohm cm2"}
    if draft.chance(0.75):
        data |= {"interconnect": _segments(draft), "rear": {"sheet_resistance": draft.sheet_resistance(draft.size)}}
    return data


def _segments(draft):
    half, ledge = draft.width / 2, 0.02 * draft.width
    sectors = {"type": "sectors", "cells": draft.one_of(2, 3, 4), "contact_width": mm(ledge)}
    halves = {
        "type": "segments",
        "unit": "mm",
        "shapes": [{"rectangle": [-half, -half, 0, half]}, {"rectangle": [0, -half, half, half]}],
        "contacts": [{"rectangle": [-ledge, -half, ledge, half]}],
    }
    keys = draft.one_of(sectors | draft.some(0.5, rotation="20 deg"), halves)
    return keys | {"trench": mm(0.005 * draft.width), "contact_resistivity": draft.area_resistance(0.03)}


def as_element(draft, data):
    """Change the data of a design."""
    stack = data.get("junctions") or [data["junction"]]
    for junction in stack:
        depletion = {"zero_bias": "40 nF/cm2", "built_in_voltage": "1.4 V"}
        depletion |= draft.some(0.3, grading=0.33, linear_from=0.5)
        junction["capacitance"] = f"{draft.spanning(5, 100)} nF/cm2"
        junction |= draft.some(0.5, depletion_capacitance=depletion)
        if "doping_type" not in data.get("base", {}):
            junction |= draft.some(0.5, diffusion_capacitance={"transit_time": f"{draft.spanning(1, 100)} ns"})
    for junction in stack[0 if "absorber" in data else 1 :]:
        junction.pop("tunnel_peak_current", None)
        junction |= _tunnel(draft)
    if "receiver" not in data and draft.chance(0.7):
        data["modulation"] = draft.some(0.5, load=f"{draft.leak() / 300:.4g} ohm", voltage="0.2 V")
    data["curve"] = data.get("curve", {}) | draft.some(0.2, scan="down")


def _tunnel(draft):
    """Its peak lies far enough above the mean current for any spot, and near enough for the curve to bend."""
    peak = 0.3 * draft.suns  # A/cm2
    if draft.chance(0.3):
        voltage = np.linspace(0, 1, 101)
        density = peak * (voltage / 0.08 * np.exp(1 - voltage / 0.08) + voltage**4)
        return {"tunnel_curve": {"file": draft.table("Voltage (V),Current (A)", voltage, density), "area": "1 cm2"}}
    keys = {"tunnel_peak_current": f"{peak:.4g} A/cm2", "tunnel_valley_current": f"{peak / 8:.4g} A/cm2"}
    keys |= {"tunnel_peak_voltage": "0.1 V", "tunnel_valley_voltage": "0.4 V"}
    return keys | draft.some(0.5, tunnel_recovery_voltage="1 V")
