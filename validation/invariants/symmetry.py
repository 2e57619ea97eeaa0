"""The result is the same with symmetry on and off, and for a defect in each mirror position."""

from unittest import mock

from gridsim.mesh.symmetry import Symmetry
from gridsim.simulation.device.device import build_device
from validation.invariants.draft import mm
from validation.invariants.trial import Inconclusive, differences


def _without_symmetry(trial, design):
    with mock.patch("gridsim.mesh.partition.find_symmetry", return_value=Symmetry()):
        return trial.solve(design).to_dict()


def _symmetry_of(design):
    return build_device(design).partition.symmetry


def symmetry_changes_nothing(trial):
    if not trial.design.receiver and _symmetry_of(trial.design) == Symmetry():
        raise Inconclusive("it has no symmetry")
    yield from differences(trial.result.to_dict(), _without_symmetry(trial, trial.design))


def mirrored_defects_are_alike(trial):
    """The defect is small, so that a test for symmetry could overlook it. Its image is solved on the whole cell."""
    draft, design = trial.draft, trial.design
    if design.receiver or not (images := _symmetry_of(design).matrices[1:]):
        raise Inconclusive("it has no symmetry")
    kind = draft.one_of("shunt", *["break"] * 2 * (not (design.interconnect or design.back_contact)))
    own = {"resistance": f"{draft.leak():.4g} ohm"} if kind == "shunt" else {"length": mm(2e-4 * draft.size)}
    point = draft.point()

    def with_defect(at):
        defect = {"type": kind, "position": [mm(each) for each in at], **own}
        return design.replace({"defects": [*design.defects, defect]})

    image = with_defect(point @ draft.one_of(*images))
    yield from differences(trial.solve(with_defect(point)).to_dict(), _without_symmetry(trial, image))
