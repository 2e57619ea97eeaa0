"""A year's energy as text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridsim.ui.view.figures import percent
from gridsim.ui.view.numbers import (
    KILOWATT_HOUR,
    celsius,
    error_in_percent,
    loss_labels,
    plain_ascii,
    price,
    watt_hours,
    with_prefix,
)

if TYPE_CHECKING:
    from gridsim.studies.energy.api import Energy

_LEAST_SHARE = 5e-5


def yearly_losses(year: "Energy") -> dict[str, float]:
    """Return each loss that is large enough to show, as a fraction of the ideal energy, by its label."""
    labels = loss_labels({"polarity_coverages": year.design.back_contact}, year.design)
    shares = {labels.get(cause, cause): lost / (year.ideal_energy or 1) for cause, lost in year.losses.items()}
    return {label: share for label, share in shares.items() if abs(share) >= _LEAST_SHARE}


def describe_energy(year: "Energy") -> Iterator[str]:
    yield f"{year.design.kind}, {year.hourly['irradiance'].size:,} hours"
    yield from (f"  {plain_ascii(note)}" for note in year.notes)
    yield ""
    yield f"  Energy      {watt_hours(year.energy)} +/- {error_in_percent(year.energy_error)}"
    peak = with_prefix(year.standard_p_mp, "W", 5)
    yield f"  Yield       {1000 * year.specific_energy / KILOWATT_HOUR:.5g} kWh/kWp, of {peak}p"
    yield f"  Performance {percent(year.performance_ratio)} of that at the standard efficiency"
    light = f"{year.irradiation / KILOWATT_HOUR:.5g} kWh/m2"
    light += f", of which {percent(year.reflection)} is reflected" * bool(year.reflection)
    light += f"; {year.rear_irradiation / KILOWATT_HOUR:.4g} kWh/m2 enter the rear" * bool(year.rear_irradiation)
    yield f"  Light       {light}"
    yield f"  Temperature {celsius(year.temperature)}, weighted by the light" + ", at the heat sink" * bool(
        year.design.mount
    )
    if year.cost_per_energy and year.design.prices:
        cost = price(year.cost_per_energy * KILOWATT_HOUR, "/kWh")
        yield f"  Cost        {cost}, if these hours repeat for {year.design.prices.years:g} years"
    yield ""
    yield f"  {'Ideal energy':<29}{watt_hours(year.ideal_energy):>12}"
    yield from (f"  - {label:<27}{percent(share):>12}" for label, share in yearly_losses(year).items())
    yield f"  {'= Energy':<29}{percent(year.energy / (year.ideal_energy or 1)):>12}"
    yield ""
    if year.matrix:
        yield from _matrix(year.matrix)
    state = "" if year.converged else "NOT CONVERGED: "
    yield f"{state}{len(year.conditions)} conditions stand for the hours, {year.seconds:.1f} s"


def _matrix(points: list[dict[str, float]]) -> Iterator[str]:
    powers = {(each["irradiance"], each["temperature"]): with_prefix(each["p_mp"], "W", 5) for each in points}
    irradiances, temperatures = (sorted(set(each)) for each in zip(*powers, strict=True))
    yield f"  {'Pmp':<10}" + "".join(f"{celsius(each):>12}" for each in temperatures)
    for irradiance in reversed(irradiances):
        row = "".join(f"{powers.get((irradiance, each), ''):>12}" for each in temperatures)
        yield f"  {irradiance:>4g} W/m2 {row}".rstrip()
    yield ""
