"""Numbers for people."""

import math

_PREFIXES = {-5: "f", -4: "p", -3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M"}

LOSS_LABELS = {"metal_recombination": "recombination under metal", "external": "external resistance"}


def prefix_for(value: float) -> tuple[float, str]:
    """The factor and the SI prefix that bring `value` to between 1 and 1000."""
    power = math.floor(math.log10(abs(value)) / 3) if value else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return 1000.0**-power, _PREFIXES[power]


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    factor, prefix = prefix_for(float(f"{value:.{digits}g}"))
    return f"{value * factor:#.{digits}g}".rstrip(".") + f" {prefix}{unit}"
