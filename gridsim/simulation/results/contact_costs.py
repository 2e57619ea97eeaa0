"""The cost of a contact so poor that the cell's mesh does not suit the cell without it.

Without its resistance, the current crowds at the tips and the edges of the lines. Every other removal smooths the
solution, so the coarse network serves.
"""

from collections.abc import Mapping

from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.simulation.adapt.family import family_of, options_of
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.names import CONTACTS, INTERACTION

# A cost beyond this multiple of the marginal cost shows that the current takes other paths.
_REROUTED = 1.5


def with_contacts_resolved(
    costs: dict[str, float], marginal: Mapping[str, float], refinement: Refinement
) -> dict[str, float]:
    """Return the costs [W], with that of each such contact from a solve on meshes of its own."""
    family, power = refinement.family, float(refinement.key_points.p_mp)
    costs = dict(costs)
    for name, section in CONTACTS.items():
        if costs[name] > _REROUTED * abs(marginal.get(name, 0.0)) + 2 * refinement.tolerance * power:
            ideal = family_of(_with_ideal_contact(family.device.design, section), options_of(family))
            gain = float(refine(ideal, refinement.tolerance).key_points.p_mp) - power
            costs[INTERACTION] += costs[name] - gain
            costs[name] = gain
    return costs


def _with_ideal_contact(design: Design, section: str) -> Design:
    own, of_busbars = f"{section}.contact_resistivity", f"{section}.busbars.contact_resistivity"
    paths = [own, of_busbars] if value_at(design, parse_path(of_busbars)) else [own]
    defects = [each for each in design.defects if getattr(each, "of", None) not in paths]
    return design.replace({**dict.fromkeys(paths, "0 ohm cm2"), "defects": defects})
