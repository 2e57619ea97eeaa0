"""Optimise on one core, and print the figures: `python timed_search.py SOURCE DESIGN OPTIONS_AS_JSON`.

SOURCE is the folder that holds the gridsim package to be timed. That may be any revision, so this script uses only
the public interface, and imports nothing from `validation`.
"""

import json
import sys
import time
import warnings
from itertools import pairwise
from pathlib import Path


def main(source, path, options):
    sys.path.insert(0, source)
    import gridsim

    if not Path(gridsim.__file__).is_relative_to(source):
        raise SystemExit(f"gridsim was imported from {gridsim.__file__}, and not from {source}")
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    design, optimize = gridsim.load(path), gridsim.optimize
    times, started = [time.perf_counter()], time.process_time()
    optimum = optimize(design, workers=1, progress=lambda _: times.append(time.perf_counter()), **json.loads(options))
    figures = {"seconds": time.process_time() - started, "design": optimum.design.to_dict()}
    silence = max(later - earlier for earlier, later in pairwise([*times, time.perf_counter()]))
    print(json.dumps({**figures, "silence": silence}))


if __name__ == "__main__":
    main(*sys.argv[1:])
