"""Where each sheet of a circuit lies between its terminals, found from how the sheets are joined."""

from dataclasses import dataclass

from gridsim.circuit.description import Circuit, Conductor, Interface


class CircuitError(ValueError):
    """A circuit's description makes no sense. This is a fault of the program that built it, not of a user's file."""


@dataclass(frozen=True)
class Topology:
    depth: dict[str, int]
    """For each sheet, how many junctions lie between it and the positive terminal.

    A sheet that only parasitic paths reach has no depth.
    """
    series_count: int
    """How many junctions lie in series between the terminals, or in each cell if the sheets are cut into several."""
    cell_count: int = 1

    def is_wired_to_ground(self, sheet: str) -> bool:
        return self.depth.get(sheet) == self.series_count


def is_junction(interface: Interface) -> bool:
    """Return whether the interface is a junction of the ideal cell, and neither wiring nor a parasitic path."""
    return interface.loss is None and not isinstance(interface.law, Conductor)


def topology_of(circuit: Circuit) -> Topology:
    """Make all wiring ideal, and follow the junctions from the positive terminal down to the negative one.

    Strings in parallel must have equally many junctions. Their sheets then share their depths.
    """
    conductor = _wired_together(circuit)
    if conductor[circuit.positive] == conductor[circuit.negative]:
        raise CircuitError("wiring shorts the terminals; give a leak as a ShuntLaw with a loss, not as a Conductor")
    junctions = [interface for interface in circuit.interfaces if is_junction(interface)]
    depth, reached = {conductor[circuit.positive]: 0}, {conductor[circuit.positive]}
    while reached := {conductor[each.lower] for each in junctions if conductor[each.upper] in reached} - set(depth):
        depth |= dict.fromkeys(reached, max(depth.values()) + 1)
    if conductor[circuit.negative] not in depth:
        raise CircuitError(f"no chain of junctions leads from {circuit.positive!r} down to {circuit.negative!r}")
    count = depth[conductor[circuit.negative]]
    for each in junctions:
        upper, lower = conductor[each.upper], conductor[each.lower]
        is_next = upper in depth and depth.get(lower) == depth[upper] + 1
        if not is_next or (depth[lower] >= count and lower != conductor[circuit.negative]):
            raise CircuitError(
                f"the junction from {each.upper!r} to {each.lower!r} is not one of {count} in series between the "
                "terminals; if it is a parasitic path, give it a loss"
            )
    return Topology(
        {sheet: depth[group] for sheet, group in conductor.items() if group in depth}, count, circuit.cell_count
    )


def _wired_together(circuit: Circuit) -> dict[str, frozenset[str]]:
    """Return for each sheet the sheets that wiring joins it to."""
    groups = {sheet.name: frozenset([sheet.name]) for sheet in circuit.sheets}
    if len(groups) < len(circuit.sheets):
        raise CircuitError("two sheets have the same name")
    parts = [(each.upper, each.lower, each.law) for each in circuit.interfaces]
    parts += [
        (link.start.sheet, circuit.negative if link.leads_to_next_cell else link.end.sheet, link.law)
        for link in circuit.links
    ]
    named = {circuit.positive, circuit.negative, *(name for part in parts for name in part[:2])}
    if missing := named - set(groups):
        raise CircuitError(f"the circuit has no sheet called {min(missing)!r}")
    for first, second, law in parts:
        if isinstance(law, Conductor) and groups[first] != groups[second]:
            merged = groups[first] | groups[second]
            groups |= dict.fromkeys(merged, merged)
    return groups
