"""`gridsim sweep`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from gridsim._version import versions
from gridsim.base.limits import DEFAULT_TOLERANCE, Method
from gridsim.io.output import reserved
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    json_option,
    limit_options,
    method_option,
    parse_settings,
    print_json,
    print_warnings,
    set_option,
    weather_option,
    workers_option,
)

INTERRUPTED = 130

objective_option = click.option(
    "--objective",
    type=click.Choice(["power", "efficiency", "cost", "energy", "energy-cost"]),
    help="Rank by the power, the efficiency, the cost per watt, the year's energy or its cost per kWh.  "
    "[default: power, or energy with weather, or efficiency if the areas differ]",
)


@click.command()
@click.argument("sweep_file", metavar="SWEEP", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--out",
    type=OutputPath(),
    required=True,
    metavar="DIR",
    help="Store the solved points, the table and the plots in this folder.",
)
@set_option
@click.option(
    "--tolerance",
    type=float,
    help=f"The relative error allowed in each maximum power.  [default: the sweep file's, or {DEFAULT_TOLERANCE}]",
)
@objective_option
@weather_option
@json_option
@method_option
@limit_options
@workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the workers of the Dask scheduler at this address.")
def sweep(
    sweep_file: Path,
    out: Path,
    settings: tuple[str, ...],
    tolerance: float | None,
    objective: str | None,
    weather: Path | None,
    as_json: bool,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Solve a design at every point of a parameter sweep.

    After an interruption, run the same command again to resume."""
    from gridsim.studies.merit import MERIT_KEYS
    from gridsim.studies.sweeps.api import sweep_into
    from gridsim.studies.sweeps.plan import read_plan
    from gridsim.ui.view.distribution_text import behind_best, describe_distribution
    from gridsim.ui.view.merit import SUPERLATIVES, merit_text
    from gridsim.ui.view.numbers import plain_ascii

    started = time.perf_counter()
    plan = read_plan(sweep_file, parse_settings(settings), weather).ranked_by(objective)
    try:
        with reserved(out), _progress_bar() as progress:
            outcome = sweep_into(plan, out, tolerance, (max_unknowns, max_shapes, method), workers, scheduler, progress)
    except KeyboardInterrupt:
        click.echo("interrupted; the finished points are kept, and the same command resumes the sweep", err=True)
        raise SystemExit(INTERRUPTED) from None
    tally, seconds = outcome.table, time.perf_counter() - started
    if outcome.outdated and outcome.solved:
        origin = "other designs, files or options, or from another version of gridsim"
        print_warnings([f"{outcome.outdated:,} stored points came from {origin}, and are not used"])
    if as_json:
        counts = {"points": outcome.points, "solved": outcome.solved, "failed": tally.failed}
        ranking: dict[str, Any] = {"objective": tally.objective, "best": tally.best}
        ranking |= {"distributions": tally.distributions} if plan.random_axis else {}
        print_json({**versions(), **counts, "seconds": seconds, **ranking})
    else:
        points = f"{outcome.points:,} point{'s' * (outcome.points != 1)}"
        click.echo(f"{points}, {outcome.solved:,} of them solved now, in {seconds:.1f} s")
        if tally.distributions:
            best, *others = tally.distributions

            def place_of(distribution: dict[str, Any]) -> str:
                return ", ".join(f"{key} = {plan.as_written(key, own)}" for key, own in distribution["point"].items())

            lines = [f"On average, {SUPERLATIVES[tally.objective]} is at {place_of(best)}"] * bool(best["point"])
            lines += describe_distribution(best)
            for each in others[:3]:
                mean = merit_text(MERIT_KEYS[tally.objective], each["mean"])
                lines.append(f"On the same samples, {place_of(each)} gives {mean}, a change of {behind_best(each)}")
            click.echo(plain_ascii("\n".join(lines)))
            print_warnings([f"without chance, {best.get('warnings')}"] * bool(best.get("warnings")))
        elif tally.best:
            place = ", ".join(f"{column} = {plan.as_written(column, tally.best[column])}" for column in plan.columns)
            figure = merit_text(MERIT_KEYS[tally.objective], tally.best[plan.merit_column(tally.objective)])
            figure += " as the mean over the lights" * plan.merit_column(tally.objective).startswith("mean.")
            click.echo(plain_ascii(f"{SUPERLATIVES[tally.objective].capitalize()}, {figure}, is at {place}"))
            print_warnings([f"at that point, {tally.best['warnings']}"] * bool(tally.best["warnings"]))
        click.echo(f"The table and the plots are in {click.format_filename(out)}")
    if tally.failed:
        click.echo(f"failed: {tally.failed:,} points, whose rows say why; the first: {tally.first_failure}", err=True)
        raise SystemExit(FAILED)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar on a terminal. If standard error is redirected, update it only every few seconds."""
    from tqdm import tqdm

    bars: list[Any] = []
    tqdm.monitor_interval = 0  # its thread would be forked with the workers

    def show(done: int, total: int) -> None:
        if not bars:
            seconds = 0.2 if sys.stderr.isatty() else 5
            bars.append(
                tqdm(
                    total=total,
                    initial=done,
                    unit=" points",
                    mininterval=seconds,
                    delay=seconds,
                    miniters=1,
                    leave=False,
                )
            )
        bars[0].total = total
        bars[0].update(done - bars[0].n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
