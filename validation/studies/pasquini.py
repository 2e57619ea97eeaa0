"""Pasquini (2012), chapter 6: three patterns at 50 suns."""

import gridsim
from validation import reference
from validation.report import table

# His maximum power in watts and fill factor in percent.
PUBLISHED = {
    "comb-10mm": (0.690, 72.3),
    "square-10mm": (0.6846, 71.8),
    "fractal-10mm": (0.7007, 75.9),
    "comb-15mm": (1.30, 63.9),
    "square-15mm": (1.38, 67.1),
    "fractal-15mm": (1.46, 68.1),
    "square-20mm": (2.03, 60.3),
    "fractal-20mm": (2.31, 67.3),
}


def run():
    results = {name: gridsim.simulate(reference.case(name)) for name in PUBLISHED}
    rows = [
        (
            name,
            ff,
            f"{100 * results[name].ff:.1f}",
            f"{100 * results[name].ff - ff:+.1f}",
            power,
            f"{results[name].p_mp:.4f}",
            f"{100 * (results[name].p_mp / power - 1):+.1f}",
        )
        for name, (power, ff) in PUBLISHED.items()
    ]
    header = ("Case", "His FF, %", "Ours", "Difference", "His power, W", "Ours", "Difference, %")

    def ranking(size, value):
        names = sorted((name for name in PUBLISHED if name.endswith(size)), key=value, reverse=True)
        return ", ".join(name.split("-")[0] for name in names)

    measures = (
        lambda name: PUBLISHED[name][1],
        lambda name: results[name].ff,
        lambda name: PUBLISHED[name][0],
        lambda name: results[name].p_mp,
    )
    ranks = [(f"{size} mm", *(ranking(f"{size}mm", value) for value in measures)) for size in (10, 15, 20)]
    five_levels = ["160 um", "80 um", "40 um", "20 um", "10 um"]
    other_reading = gridsim.simulate(reference.case("fractal-20mm", {"pattern.widths": five_levels}))
    return (
        f"{table(header, rows)}\n\n"
        f"{table(('Cell', 'His order by FF', 'Ours', 'His order by power', 'Ours'), ranks)}\n\n"
        f"Read as five levels from 10 um, the 20 mm fractal has a fill factor of {100 * other_reading.ff:.1f} %."
    )
