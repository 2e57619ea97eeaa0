"""The Pareto front of efficiency against the mass of metal."""

from dataclasses import replace

from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.search import Search
from gridsim.studies.optimise.tuning import solved

# The budgets of metal, as fractions of what the most efficient design takes. They leave out any metal that no tuned
# value changes.
_BUDGETS = (0.8, 0.62, 0.47, 0.35, 0.25)


def pareto_front(search: Search, best: Solution, objective: Objective, monitor: Monitor) -> list[Solution]:
    """Return the most efficient design for each of several budgets of metal, with the lightest first.

    This is the epsilon-constraint method. `best` is the search's own optimum, which is on the front too unless another
    design has both less metal and more efficiency.
    """
    efficient = replace(objective, name="efficiency", least_power=None)
    first = search.best(efficient)
    top = (
        first
        if objective.name == "efficiency"
        else search.run(efficient, first.values if first else None, is_near=True)
    )
    if top is None:
        return [best]
    least, trials = search.least_mass(), [top]
    for share in _BUDGETS:
        budget = replace(efficient, most_mass=least + share * ((top.figures.metal_mass or 0) - least))
        trial = search.run(budget, trials[-1].values)
        trials += [trial] if trial and trial not in trials else []
    solutions = [best]
    for trial in trials:
        if trial.design != best.design and not monitor.is_stopped:
            monitor(f"solving point {len(solutions)} of the Pareto front")
            solutions.append(solved(best.label, search, trial, objective))
    front: list[Solution] = []
    for solution in sorted(solutions, key=lambda each: (each.figures.metal_mass, -each.figures.efficiency)):
        if not front or solution.figures.efficiency > front[-1].figures.efficiency:
            front.append(solution)
    return front
