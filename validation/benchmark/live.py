"""From a change on the live page to its pictures."""

import numpy as np

from validation.browser import chromium, serving, wait_for
from validation.reference import CASES
from validation.report import table

# The page sets each stage once its map is drawn; the frame after that has painted it.
_TIME_A_CHANGE = """fingers => new Promise(resolve => {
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
                if (stage !== "coarse") { observer.disconnect(); resolve([times.coarse, times.converged]); }
            };
            channel.port2.postMessage(null);
        });
    });
    observer.observe(status, {attributes: true});
    field.value = fingers;
    field.dispatchEvent(new Event("change"));
})"""


def run():
    with serving(CASES / "comb-10mm.yaml") as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(address)
        wait_for(page)
        times = []
        for fingers in range(81, 121, 2):
            page.wait_for_timeout(500)
            times.append(page.evaluate(_TIME_A_CHANGE, fingers))
    rows = [
        (name, f"{np.median(seconds):.2f}", f"{seconds.max():.2f}")
        for name, seconds in zip(("The coarse answer", "The converged answer"), np.transpose(times), strict=True)
    ]
    return table((f"Of {len(times)} changes", "Median, s", "Slowest, s"), rows)
