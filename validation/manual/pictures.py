"""Redraw the manual's pictures: `python -m validation.manual.pictures`."""

import tempfile
from pathlib import Path

from matplotlib.patches import PathPatch

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.design.templates import templates
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from gridsim.simulation.preview import preview
from gridsim.ui.cli import main as command_line
from gridsim.ui.view.drawing import layout_paths
from gridsim.ui.view.map_plots import junctions_figure, maps_figure
from gridsim.ui.view.mount_plots import mount_figure
from gridsim.ui.view.optimum_plots import layouts_figure, pareto_figure
from gridsim.ui.view.overlay import overlay_figure
from gridsim.ui.view.preview import preview_figure
from gridsim.ui.view.series import series_figure
from gridsim.ui.view.signal_plots import impedance_figure
from gridsim.ui.view.style import plot_style
from validation.benchmark import pixels
from validation.browser import chromium, serving, wait_for
from validation.circuits import lumped_tandem
from validation.economy import priced_comb
from validation.reference import case
from validation.report import DOCS, save_figure
from validation.studies.spice import export_design

_FINGERS = {"fingers": 6, "finger_width": "0.12 mm"}
_PATTERNS = {
    "comb": ({**_FINGERS, "busbar_width": "0.5 mm"}, "edge-midpoints"),
    "h": ({**_FINGERS, "busbar_width": "0.4 mm"}, "busbars"),
    "mesh": ({**_FINGERS, "frame": "0.3 mm"}, "edge-midpoints"),
    "square": ({**_FINGERS, "fingers": 4, "frame": "0.3 mm"}, "busbars"),
    "concentric": ({**_FINGERS, "fingers": 4, "busbar_width": "0.3 mm", "frame": "0.3 mm"}, "edge-midpoints"),
    "fractal": ({"widths": ["0.4 mm", "0.2 mm", "0.08 mm"], "frame": "0.3 mm"}, "edge-midpoints"),
    "radial": ({**_FINGERS, "fingers": 16, "rings": 2, "frame": "0.3 mm"}, "busbars"),
    "hexagonal": ({**_FINGERS, "frame": "0.3 mm"}, "busbars"),
}


def _patterns(figure):
    for axes, (name, (keys, pads)) in zip(figure.subplots(2, len(_PATTERNS) // 2).flat, _PATTERNS.items(), strict=True):
        length = {} if pads == "busbars" else {"length": "1.5 mm"}
        changes = {"pattern": {"type": name, **keys}, "pads": {"type": pads, **length}}
        changes |= {"cell.diameter": "10 mm"} if name == "radial" else {}
        drawing = layout_paths(build_layout(gridsim.load(templates()["fractal"], changes)))
        for path, colour in ((drawing.outline, "#1d3557"), (drawing.metal, "#d0d4da"), (drawing.pads, "#ff3b30")):
            axes.add_patch(PathPatch(path, facecolor=colour, linewidth=0, snap=False))
        axes.set(xlim=(-5, 5), ylim=(-5, 5), aspect="equal", title=name)
        axes.set_axis_off()


def live_page():
    with serving(templates()["fractal"]) as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 740})
        page.goto(address)
        wait_for(page)
        page.click("#pin")
        page.locator('[id="value:light.profile"]').select_option("gaussian")
        wait_for(page)
        page.wait_for_timeout(500)
        page.screenshot(path=DOCS / "images" / "live.png")


def circuit_elements():
    """The last picture needs Solcore."""
    laser = gridsim.load(templates()["laser"])
    impedance = gridsim.measure(laser, "impedance", voltage="5 V")
    misaligned = gridsim.simulate(laser.replace({"light.offset": ["0.1 mm", "0 mm"]}))
    tandem = gridsim.simulate(lumped_tandem())
    save_figure("laser.png", lambda figure: misaligned.plot("junction_voltage", figure.subplots()), size=(5, 4))
    save_figure("tunnel.png", lambda figure: tandem.plot("curve", figure.subplots()), size=(5, 3.2))
    with plot_style():
        impedance_figure(impedance.arrays, impedance.values).savefig(DOCS / "images" / "impedance.png", dpi=80)

    comb = case("comb-4mm", pixels.CHANGES)
    with tempfile.TemporaryDirectory() as folder:
        design, netlist = Path(folder) / "cell.yaml", Path(folder) / "solcore.cir"
        design.write_text(comb.to_yaml())
        netlist.write_text(pixels.netlist_of_solcore(comb, 20))
        options = "--against", netlist, "--current-scale", comb.junction.diodes[0].j0 ** -0.5
        arguments = "spice", design, *options, "--plot", DOCS / "images" / "against.png"
        command_line(list(map(str, arguments)), standalone_mode=False)


def main():
    live_page()
    circuit_elements()
    save_figure("patterns.png", _patterns, size=(7, 3.8))
    fractal, concentric = (gridsim.load(templates()[name]) for name in ("fractal", "concentric"))
    stack = gridsim.load(templates()["multijunction"])
    names = [junction.name for junction in stack.junctions]
    soldered = build_device(gridsim.load(templates()["voids"]))
    shadow = {"unit": "mm", "shapes": [{"rectangle": [-12.5, -60, 0, 0]}]}
    module = gridsim.load(templates()["module"], {"light.shadow": shadow})
    exported = export_design(fractal)
    with plot_style():
        for name, figure, dpi in (
            ("maps.png", maps_figure(gridsim.simulate(concentric).maps(), build_layout(concentric)), 80),
            ("junctions.png", junctions_figure(gridsim.simulate(stack).maps(), build_layout(stack), names), 70),
            (
                "mount.png",
                mount_figure(gridsim.simulate(soldered.design).maps(), soldered.layout, soldered.voids.solder),
                70,
            ),
            ("module.png", maps_figure(gridsim.simulate(module).maps(), build_layout(module)), 70),
            ("receiver.png", series_figure(gridsim.simulate(gridsim.load(templates()["receiver"]))), 70),
            ("preview.png", preview_figure(preview(mesh_family(gridsim.load(templates()["hexagonal"])))), 70),
            ("free-form.png", layouts_figure(gridsim.optimize(case("fractal-20mm"), free_form=True)), 60),
            ("pareto.png", pareto_figure(gridsim.optimize(priced_comb(), objective="cost", pareto=True)), 90),
            ("spice-check.png", overlay_figure(compare(exported, run_ngspice(exported.netlist(), 600))), 100),
        ):
            figure.savefig(DOCS / "images" / name, dpi=dpi)


if __name__ == "__main__":
    main()
