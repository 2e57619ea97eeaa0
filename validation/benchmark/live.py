"""From a change on the live page to its pictures, on the comb and on each wafer template."""

import numpy as np

import gridsim
from gridsim.design.templates import templates
from validation.browser import chromium, serving
from validation.reference import CASES
from validation.report import table

# The page sets each stage once its map is drawn; the frame after that has painted it.
_TIME_A_CHANGE = """([fingers, lastStage]) => new Promise(resolve => {
    const status = document.getElementById("status"), field = document.getElementById("value:pattern.fingers");
    const times = {}, start = performance.now();
    const observer = new MutationObserver(() => {
        const stage = status.dataset.stage;
        if (stage === "waiting" || stage in times) return;
        times[stage] = null;
        requestAnimationFrame(() => {
            const channel = new MessageChannel();
            channel.port1.onmessage = () => {
                times[stage] = (performance.now() - start) / 1000;
                if (stage === "coarse" && lastStage !== "coarse") return;
                observer.disconnect();
                resolve([times.coarse, times.converged ?? NaN]);
            };
            channel.port2.postMessage(null);
        });
    });
    observer.observe(status, {attributes: true});
    field.value = fingers;
    field.dispatchEvent(new Event("change"));
})"""


WAFERS = ("wafer", "topcon", "heterojunction", "tandem", "shingle")
TARGET = 3
# The converged answer of a wafer takes seconds, so it is awaited only after the last change.
_CHANGES = 10


def timed_changes(browser, path, is_wafer):
    """Return the seconds to the first picture of each change, and to the converged answer of the last."""
    fingers = gridsim.load(path).pattern.fingers
    with serving(path) as address:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(address)
        page.wait_for_selector("#map image", timeout=60_000)
        times = []
        for step in range(1, _CHANGES + 1):
            page.wait_for_timeout(500)
            times.append(
                page.evaluate(
                    _TIME_A_CHANGE, [fingers + step, "coarse" if is_wafer and step < _CHANGES else "converged"]
                )
            )
        page.close()
    first, converged = np.transpose(times)
    return first, converged[-1]


def run():
    designs = {"The 10 mm comb": CASES / "comb-10mm.yaml"}
    designs |= {f"`{name}`": templates()[name] for name in ("comb", *WAFERS)}
    with chromium() as browser:
        times = {name: timed_changes(browser, path, name.strip("`") in WAFERS) for name, path in designs.items()}
    of_comb, rows = np.median(times["The 10 mm comb"][0]), []
    for name, (first, converged) in times.items():
        ratio = np.median(first) / of_comb
        verdict = ("met" if ratio <= TARGET else "missed") if name.strip("`") in WAFERS else ""
        rows.append(
            (name, f"{np.median(first):.2f}", f"{first.max():.2f}", f"{ratio:.1f}", verdict, f"{converged:.2f}")
        )
    header = ("First picture, median, s", "Slowest, s", "Times the 10 mm comb's", f"At most {TARGET}", "Converged, s")
    return table((f"Of {_CHANGES} changes", *header), rows)
