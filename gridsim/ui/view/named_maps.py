"""Each map that can be shown alone, under the name by which Python and the live page ask for it."""

from collections.abc import Sequence
from dataclasses import replace

from gridsim.simulation.api import Maps
from gridsim.ui.view import map_plots, mount_plots
from gridsim.ui.view.panels import Panel

_WHOLE = (
    *map_plots.PANELS,
    Panel("emitter_current", "Current in the emitter", "A/cm", "cividis", 1e-2, is_vector=True),
    *mount_plots.PANELS,
    Panel("voids", "Voids", "of the area", "cividis", metal_opacity=0),
    *map_plots.REAR_PANELS,
    Panel("base_current", "Current in the rear sheet", "A/cm", "cividis", 1e-2, is_rear=True, is_vector=True),
    Panel("rear_current", "Current in the rear metal", "A/cm", "cividis", 1e-2, is_rear=True, is_vector=True),
    map_plots.TUNNEL_PANEL,
    map_plots.TUNNEL_VOLTAGE_PANEL,
)
_DARK_CURRENT = Panel("dark_current_densities", "", "A/cm²", "inferno", 1e-4, metal_opacity=0.15)
_PHOTOCURRENT = Panel("photocurrent_densities", "Photocurrent density", "A/cm²", "cividis", 1e-4)
_VOLTAGE = Panel("junction_voltages", "Voltage", "V", "viridis", open_area_only=True)
_LATERAL = Panel("lateral_currents", "Current in the sheet", "A/cm", "cividis", 1e-2, is_vector=True)


def named_panels(maps: Maps, subcells: Sequence[str] = ()) -> dict[str, Panel]:
    """Return the panel of each map that applies. `subcells` are their names, where those are known."""
    panels = {panel.name: panel for panel in _WHOLE if getattr(maps, panel.name) is not None}
    count = len(maps.junction_voltages)
    names = subcells or [f"junction {number + 1}" for number in range(count)]
    for panel in (_VOLTAGE, _PHOTOCURRENT):
        for index in range(count):
            key, title = (f"{panel.name}.{index}", f"{panel.title} of {names[index]}")
            panels[key if count > 1 else panel.name] = replace(panel, title=title, index=index)
    for index in range(0 if maps.lateral_currents is None else len(maps.lateral_currents)):
        title = f"{_LATERAL.title} above {names[index + 1]}"
        panels[f"{_LATERAL.name}.{index}"] = replace(_LATERAL, title=title, index=index)
    for index, key in enumerate(maps.dark_current_keys or ()):
        panels[key] = replace(_DARK_CURRENT, title=f"Current drawn by {key}", index=index)
    return panels
