"""The examples in the package's docstrings run as tests, in a folder that holds a small design."""

import pytest

import gridsim
from validation.reference import case


@pytest.fixture(autouse=True)
def _folder_for_examples(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        design = case("comb-4mm", {"pattern.fingers": 6, "pattern.finger_width": "30 um", "light.suns": 10})
        (folder / "cell.yaml").write_text(design.to_yaml(), encoding="utf-8")
        request.getfixturevalue("monkeypatch").chdir(folder)
        request.getfixturevalue("doctest_namespace")["gridsim"] = gridsim
