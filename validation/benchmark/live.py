"""From a change on the live page to its pictures, on the comb and on each wafer template."""

import numpy as np

import gridsim
from gridsim.design.templates import templates
from validation.browser import chromium, serving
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
                if (stage === "coarse") return;
                observer.disconnect();
                resolve([times.coarse ?? times[stage], times.converged ?? NaN]);
            };
            channel.port2.postMessage(null);
        });
    });
    observer.observe(status, {attributes: true});
    field.value = fingers;
    field.dispatchEvent(new Event("change"));
})"""


WAFERS = ("wafer", "topcon", "heterojunction", "tandem", "shingle")
_CHANGES = 5


def timed_changes(browser, path):
    """Return the median seconds from a change to its first picture, and to its converged answer."""
    fingers = gridsim.load(path).pattern.fingers
    with serving(path) as address:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(address)
        page.wait_for_selector("#map image", timeout=60_000)
        times = []
        for step in range(1, _CHANGES + 1):
            page.wait_for_timeout(500)
            times.append(page.evaluate(_TIME_A_CHANGE, fingers + step))
        page.close()
    return np.median(times, axis=0)


def run():
    with chromium() as browser:
        times = {name: timed_changes(browser, templates()[name]) for name in ("comb", *WAFERS)}
    rows = [(f"`{name}`", *(f"{each:.2f}" for each in own)) for name, own in times.items()]
    return table(("Template", "First picture, s", "Converged result, s"), rows)
