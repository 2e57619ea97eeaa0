"""Random designs that cross all features, each held to every relation.

The table takes a part of the seeds. `python -m validation.studies.invariants` runs them all, which takes hours.
"""

from collections import Counter

from gridsim.base.threads import one_blas_thread
from validation.invariants.draft import FIRST_OF_ELEMENTS, FIRST_OF_FACTORY, FIRST_WAFER_LIKE, FIRST_WITH_CARRIERS
from validation.invariants.relations import RELATIONS, outcomes
from validation.report import in_parallel, table

# Some are refused, as when a scratch misses the metal.
SEEDS = (*range(10_000, 10_880), *range(FIRST_WAFER_LIKE, FIRST_WAFER_LIKE + 200))
SEEDS += tuple(
    first + step for first in (FIRST_WITH_CARRIERS, FIRST_OF_FACTORY, FIRST_OF_ELEMENTS) for step in range(60)
)
IN_TABLE = SEEDS[::20]


def _outcomes(seed):
    with one_blas_thread():
        found = outcomes(seed)
    print(seed, found if isinstance(found, str) else {name: own for name, own in found.items() if own}, flush=True)
    return found


def summary(by_seed):
    solved = {seed: found for seed, found in by_seed.items() if isinstance(found, dict)}
    unsolved = Counter(found.partition(":")[0] for found in by_seed.values() if isinstance(found, str))
    rows = []
    for name in dict.fromkeys([*RELATIONS, *(name for found in solved.values() for name in found)]):
        tried = {seed: found[name] for seed, found in solved.items() if isinstance(found.get(name), list)}
        broken = [str(seed) for seed, faults in tried.items() if faults]
        rows.append([name, len(tried), f"{len(broken)} (seeds {', '.join(broken)})" if broken else 0])
    counts = (
        f"Of {len(by_seed):,} designs, {len(solved):,} were solved, {unsolved['refused']} were refused with a reason, "
        f"and {unsolved['not converged']} said that they had not converged."
    )
    return f"{counts}\n\n{table(['Relation', 'Designs held to it', 'Designs that break it'], rows)}"


def run(seeds=IN_TABLE):
    return summary(dict(zip(seeds, in_parallel(_outcomes, seeds), strict=True)))


if __name__ == "__main__":
    print(run(SEEDS))
