"""Random silicon unit cells beside the plain solver of a cross-section."""

import random
import warnings
from itertools import pairwise

import numpy as np

import gridsim
from gridsim.base.threads import one_blas_thread
from validation.independent.cross_section import UM, CrossSection, Skin, Wafer
from validation.report import in_parallel, table

SEEDS = range(200, 240)
KINDS = ("Junction at the front", "Junction at the rear", "Local rear contacts", "Back contacts")
_OTHER = {"n": "p", "p": "n"}


class _Dice(random.Random):
    def spanning(self, low, high):
        return float(f"{low * (high / low) ** self.random():.3g}")

    def surface(self, carrier):
        """Return a layer's values, in um, fA/cm2, ohm/sq and mohm cm2."""
        ranges = {"j0": (2, 60), "j0_metal": (60, 900), "sheet": (40, 300), "contact": (0.2, 3), "width": (15, 70)}
        return {"carrier": carrier, **{name: self.spanning(*limits) for name, limits in ranges.items()}}


def _skins(layer, borders, has_contact, is_front=False):
    skins = []
    for (start, stop), contact in zip(pairwise(borders), has_contact, strict=True):
        j0, resistivity = (layer["j0_metal"], 1e-3 * layer["contact"]) if contact else (layer["j0"], np.inf)
        own = layer["carrier"], layer["sheet"], resistivity, contact and is_front
        skins.append(Skin(start * UM, stop * UM, 1e-15 * j0, *own))
    return tuple(skins)


def _lines(*spans):
    return {"type": "shapes", "unit": "um", "shapes": [{"rectangle": [low, -250, high, 250]} for low, high in spans]}


def _two_faces(dice, kind, doping_type, pitch):
    """The rear's line lies under the front's, or midway between two of those."""
    front = dice.surface(doping_type if kind == KINDS[1] else _OTHER[doping_type])
    rear = dice.surface(_OTHER[front["carrier"]]) | ({"sheet": np.inf} if kind == KINDS[2] else {})
    half, finger, line, is_offset = pitch / 2, front["width"] / 2, rear["width"] / 2, dice.random() < 0.5
    rear_skins = _skins(rear, (0, half - line, half) if is_offset else (0, line, half), (not is_offset, is_offset))
    parts = ("j0", "j0", "j0"), ("j0_metal", "j0_metal", "j0"), ("j0_rear_metal", "j0", "j0_metal")
    diode = {key: f"{front[own] + rear[other]} fA/cm2" for key, own, other in parts}
    sections = {
        "emitter": {"doping_type": front["carrier"], "sheet_resistance": f"{front['sheet']} ohm/sq"},
        "metal": {
            "resistivity": "0 ohm cm",
            "thickness": "9 um",
            "contact_resistivity": f"{front['contact']} mohm cm2",
        },
        "pattern": _lines((-finger, finger)),
        "pads": _lines((-finger, finger)),
        "rear": {
            "sheet_resistance": "0 ohm/sq",
            "contact_resistivity": f"{rear['contact']} mohm cm2",
            "pattern": _lines((-half, line - half), (half - line, half)) if is_offset else _lines((-line, line)),
            **({"local_contacts": True} if kind == KINDS[2] else {"skin_sheet_resistance": f"{rear['sheet']} ohm/sq"}),
        },
    }
    diodes = [diode | {"j0_rear": f"{rear['j0']} fA/cm2"}]
    return sections, diodes, _skins(front, (0, finger, half), (True, False), is_front=True), rear_skins


def _back_contact(dice, pitch):
    half, keys, j0 = pitch / 2, {"pitch": f"{pitch} um"}, dice.spanning(2, 30)
    p, n = dice.surface("p"), dice.surface("n")
    reaches = round(dice.uniform(0.25, 0.55) * half), round(dice.uniform(0.2, 0.4) * half)
    for layer, reach in zip((p, n), reaches, strict=True):
        keys[layer["carrier"]] = {
            "width": f"{2 * reach} um",
            "contact_width": f"{layer['width']} um",
            "sheet_resistance": f"{layer['sheet']} ohm/sq",
            "contact_resistivity": f"{layer['contact']} mohm cm2",
            **{name: f"{layer[name]} fA/cm2" for name in ("j0", "j0_metal")},
        }
    keys["front"] = keys["gap"] = {"j0": f"{j0} fA/cm2"}
    rear = (
        *_skins(p, (0, p["width"] / 2, reaches[0]), (True, False)),
        Skin(reaches[0] * UM, (half - reaches[1]) * UM, 1e-15 * j0),
        *_skins(n, (half - reaches[1], half - n["width"] / 2, half), (False, True)),
    )
    return {"back_contact": keys}, [], (Skin(0, half * UM, 1e-15 * j0),), rear


def unit_cell(seed):
    """Return one random cell as a design, and as the plain solver takes it."""
    dice, kind = _Dice(seed), KINDS[seed % len(KINDS)]
    doping_type, generation, suns = dice.choice("np"), dice.choice(["front", "uniform"]), dice.choice([0.2, 1, 1, 5])
    doping, thickness, lifetime = dice.spanning(1e15, 2e16), dice.spanning(90, 200), dice.spanning(0.2, 10)
    pitch = dice.spanning(600, 1800)
    parts = _back_contact(dice, pitch) if kind == KINDS[3] else _two_faces(dice, kind, doping_type, pitch)
    base = {"doping_type": doping_type, "doping": f"{doping} cm-3", "thickness": f"{thickness} um"}
    base |= {"lifetime": f"{lifetime} ms", "intrinsic_density": "8.6e9 cm-3", "auger": "richter-2012"}
    base |= {"electron_mobility": "1250 cm2/V/s", "hole_mobility": "440 cm2/V/s"}
    data = {
        "cell": {"size": [f"{pitch} um", "500 um"]},
        "base": base,
        "junction": {
            "photocurrent": "42 mA/cm2",
            "generation": generation,
            **({"diodes": parts[1]} if parts[1] else {}),
        },
        "light": {"suns": suns},
    }
    bulk = doping_type, doping, thickness * UM, 1e-3 * lifetime, 1250, 440, 0.042 * suns
    return gridsim.Design.from_dict(data | parts[0]), Wafer(*bulk, *parts[2:], generation)


def differences(seed):
    """Return how far Pmp and Isc are off, relatively, how far Voc is [mV], and `p_mp_error`."""
    design, wafer = unit_cell(seed)
    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore", gridsim.GridsimWarning)
        coarse, fine = (CrossSection(wafer, parts).key_points() for parts in (1, 2))
        result = gridsim.simulate(design)
    j_sc, v_oc, _, p_mp = fine + (fine - coarse) / 3
    power = result.p_mp / result.area / (10 * p_mp) - 1
    return power, result.j_sc / (10 * j_sc) - 1, 1e3 * result.v_oc - v_oc, result.p_mp_error


def run():
    found, rows = np.abs(in_parallel(differences, SEEDS)), []
    for number, kind in enumerate(KINDS):
        power, current, voltage, estimate = found[number :: len(KINDS)].T
        largest = f"{100 * power.max():.4f}", f"{100 * current.max():.4f}", f"{voltage.max():.3f}"
        rows.append((kind, power.size, *largest, f"{(power / estimate).max():.2f}"))
    names = "Pmp, %", "Isc, %", "Voc, mV", "Pmp over `p_mp_error`"
    return table(("Kind", "Cells", *(f"Largest difference of {name}" for name in names)), rows)
