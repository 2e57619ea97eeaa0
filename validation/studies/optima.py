"""Pasquini's patterns, each at its own optimum; and Paternoster's best pitches."""

import gridsim
from validation import reference
from validation.report import table

_PATTERNS = ("comb", "square", "mesh", "fractal", "concentric")
# By pattern and metal thickness: the pitch that Paternoster (2013) found best at 160 suns, in um.
_PITCHES = {("comb", 2): 130, ("square", 2): 160, ("comb", 4): 160, ("square", 4): 180}


def _pasquini(side):
    design = reference.case(f"fractal-{side}mm", {"rules.min_width": "5 um"})
    found = gridsim.optimize(design, patterns=_PATTERNS).candidates
    return f"{side} mm", *(f"{found[name]:.4f}" for name in _PATTERNS), next(iter(found))


def _paternoster(pattern, thickness):
    grid = {"type": "comb", "busbar_width": "100 um"} if pattern == "comb" else {"type": "square", "frame": "100 um"}
    changes = {"cell.size": ["4 mm" if pattern == "comb" else "4.2 mm", "4.2 mm"], "light.suns": 160}
    changes |= {"metal.thickness": f"{thickness} um", "pattern": {**grid, "fingers": 12, "finger_width": "10 um"}}
    design = reference.case("comb-4mm", {**changes, "optimize.vary": {"pattern.fingers": None}})
    best, span = gridsim.optimize(design), 4000 if pattern == "comb" else 2100
    his = gridsim.simulate(design.replace({"pattern.pitch": f"{_PITCHES[pattern, thickness]} um"}))
    # Efficiencies are of the 4 x 4 mm active area, as his are.
    lost = 100 * (best.p_mp - his.p_mp) / (160 * 1000 * 16e-6)
    return (
        f"{pattern}, {thickness} um",
        _PITCHES[pattern, thickness],
        f"{span / best.design.pattern.fingers:.0f}",
        f"{lost:.3f}",
    )


def run():
    patterns = table(("Cell, W", *_PATTERNS, "Best"), [_pasquini(side) for side in (10, 15, 20)])
    header = ("Pattern and metal", "His best pitch, um", "Ours", "Efficiency that his loses, points")
    return f"{patterns}\n\n{table(header, [_paternoster(*key) for key in _PITCHES])}"
