"""The netlist of any design."""

from gridsim.base.limits import Options
from gridsim.base.progress import Progress, quiet
from gridsim.design.design import Design
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.export.receiver import ReceiverExport, export_receiver
from gridsim.simulation.export.spice import Export, discretise_within_peaks, export

AnyExport = Export | ReceiverExport


def export_design(design: Design, unknowns: int | None, options: Options, progress: Progress = quiet) -> AnyExport:
    """Return a network of about this many `unknowns` or, if that is None, one that meets the tolerance."""
    if design.receiver:
        return export_receiver(design, unknowns, options, progress)
    family = family_of(design, options)
    return export(*discretise_within_peaks(family, unknowns, options.tolerance, progress))
