"""The options, the error handling and the progress display that the commands share."""

import io
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, METHODS
from gridsim.errors import DesignError, GridsimWarning, SolveError, excerpt

if TYPE_CHECKING:
    from gridsim.design.design import Design
    from gridsim.studies.energy.api import Energy
    from gridsim.studies.lab.data_sheet import Match
    from gridsim.studies.lab.fitting import Fit
    from gridsim.studies.lab.measuring import Measurement

Command = TypeVar("Command", bound=Callable[..., Any])

FAILED, BAD_INPUT = 1, 2
_QUIET_SECONDS = 1.5


class Commands(click.Group):
    """A command group that turns each of gridsim's errors into one line and an exit status."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A redirected stream on Windows has a code page, which lacks most of the characters that a name may hold.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                # The commands print a result's warnings themselves.
                warnings.simplefilter("ignore", GridsimWarning)
                return super().invoke(ctx)
        except DesignError as error:
            message, status = str(error), BAD_INPUT
        except SolveError as error:
            message, status = f"failed: {error}", FAILED
        except MemoryError:
            message, status = (
                "failed: out of memory; use a lower --max-unknowns or a larger --tolerance",
                FAILED,
            )
        click.echo(message, err=True)
        raise SystemExit(status)


class OutputPath(click.Path):
    """An output path. An empty name, as from an unset shell variable, is refused and not read as the current folder."""

    def __init__(self, *suffixes: str) -> None:
        super().__init__(path_type=Path)
        self._suffixes = suffixes

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not str(value).strip():
            self.fail("the name is empty", param, ctx)
        if self._suffixes and not str(value).lower().endswith(self._suffixes):
            self.fail(f"the name must end in {' or '.join(self._suffixes[:3])}", param, ctx)
        return super().convert(value, param, ctx)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine several click decorators into one."""

    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="PATH=VALUE",
    help="Change a value of the design, as in pattern.fingers=80. The value is read as YAML. May be repeated.",
)
design_argument = together(
    click.argument("design_file", metavar="DESIGN", type=click.Path(path_type=Path, readable=False)), set_option
)
tolerance_option = click.option(
    "--tolerance",
    type=float,
    default=DEFAULT_TOLERANCE,
    show_default=True,
    help="The relative error allowed in the maximum power.",
)
method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="auto takes the two scales for a wafer, where they meet the tolerance, and otherwise the mesh.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the results as one JSON object, in SI units.")
shapes_option = click.option(
    "--max-shapes",
    type=click.IntRange(min=1),
    default=MAX_SHAPES,
    show_default=True,
    help="The largest number of shapes that a pattern may have.",
)
limit_options = together(
    click.option(
        "--max-unknowns",
        type=click.IntRange(min=1),
        default=MAX_UNKNOWNS,
        show_default=True,
        help="The largest number of unknowns to solve for. Each takes 1.5 to 2 kB of memory.",
    ),
    shapes_option,
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="The number of worker processes.  [default: one for each core]"
)
weather_option = click.option(
    "--weather",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="A TMY3, EPW or PVGIS year, or a table of hours, for the energy.  [default: the design's site.weather]",
)
design_options = together(design_argument, tolerance_option, method_option, json_option, limit_options)


def load_design(path: Path, settings: Iterable[str], weather: Path | None = None) -> "Design":
    from gridsim.design.design import load
    from gridsim.design.files import weather_setting

    return load(path, parse_settings(settings) | weather_setting(path.parent, weather))


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    from gridsim.io.yaml import parse_yaml

    changes: dict[str, Any] = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if not value.strip() or value.lstrip().startswith("#"):  # YAML would read a comment as null
            raise DesignError(f"{excerpt(setting)} is not PATH=VALUE, such as pattern.fingers=80", file="--set")
        changes.pop(key, None)  # changes apply in order
        changes[key] = parse_yaml(value, f"--set {excerpt(key)[1:-1]}").data
    return changes


def print_json(data: dict[str, Any]) -> None:
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def print_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"warning: {message}", err=True)


def print_outcome(
    outcome: "Fit | Measurement | Energy | Match", as_json: bool, lines: Iterable[str], out: Path | None
) -> None:
    """Print the outcome of a study with its warnings, and exit with status 1 if it has not converged."""
    print_warnings(outcome.warnings)
    if as_json:
        print_json(outcome.to_dict())
    else:
        click.echo("\n".join([*lines, *([f"The files are in {click.format_filename(out)}"] if out else [])]))
    if not outcome.converged:
        raise SystemExit(FAILED)


@contextmanager
def progress_line(longest_silence: float = float("inf")) -> Iterator[Callable[[str], None]]:
    """Show the progress of long work on standard error: one changing line on a terminal, or else occasional lines."""
    is_terminal = sys.stderr.isatty()
    started = shown = time.monotonic()
    width = 0

    def show(message: str) -> None:
        nonlocal shown, width
        now = time.monotonic()
        line = f"{now - started:.0f} s: {message}"
        if is_terminal and now - started > _QUIET_SECONDS:
            click.echo("\r" + line.ljust(width), err=True, nl=False)
            width = len(line)
        elif not is_terminal and now - shown > min(max(2 * _QUIET_SECONDS, (shown - started) / 2), longest_silence):
            click.echo(line, err=True)
            shown = now

    try:
        yield show
    finally:
        if width:
            click.echo("\r" + " " * width + "\r", err=True, nl=False)
