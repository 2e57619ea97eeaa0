"""Solve one design after a warm-up, and print its figures: `python timed_solve.py SOURCE DESIGN TOLERANCE`.

SOURCE is the folder that holds the gridsim package to be timed. That may be any revision, so this script uses only
the public interface, and imports nothing from `validation`.
"""

import json
import sys
import warnings
from pathlib import Path

_WARM_UP = Path(__file__).parent.parent / "cases" / "comb-4mm.yaml"
_ROUND_CELL = {
    "cell.diameter": "2 mm",
    "pattern": {"type": "radial", "fingers": 4, "finger_width": "30 um", "frame": "0.1 mm"},
    "light.suns": 1,
}
_LIMITS = (3_000_000, 6_000_000, 12_000_000)


def _solve(gridsim, design, tolerance):
    """Solve with the lowest limit of unknowns at which the design is not refused."""
    for limit in _LIMITS[:-1]:
        try:
            return gridsim.simulate(design, tolerance=tolerance, max_unknowns=limit)
        except gridsim.DesignError as error:
            if "unknowns" not in str(error):
                raise
    return gridsim.simulate(design, tolerance=tolerance, max_unknowns=_LIMITS[-1])


def main(source, path, tolerance):
    sys.path.insert(0, source)
    import gridsim

    if not Path(gridsim.__file__).is_relative_to(source):
        raise SystemExit(f"gridsim was imported from {gridsim.__file__}, and not from {source}")
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    # Between them, the two cells load the code for straight and for curved layouts.
    for changes in (None, _ROUND_CELL):
        gridsim.simulate(gridsim.load(_WARM_UP, changes))
    result = _solve(gridsim, gridsim.load(path), float(tolerance))
    print(json.dumps({key: getattr(result, key) for key in ("seconds", "unknowns", "p_mp", "p_mp_error", "converged")}))


if __name__ == "__main__":
    main(*sys.argv[1:])
