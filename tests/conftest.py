import ctypes.util
import gc
import os
import shutil
import signal

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from PIL import Image

import gridsim
from gridsim.ui.cli import main
from gridsim.ui.report.picture_writer import save_pictures
from validation.reference import CASES, case
from validation.wafers import wafer_case

settings.register_profile(
    "quick",
    max_examples=12,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SMALL = {"pattern.fingers": 6, "pattern.finger_width": "30 um", "light.suns": 10}

HAS_NGSPICE_LIBRARY = bool(os.environ.get("NGSPICE_LIBRARY_PATH") or ctypes.util.find_library("ngspice"))


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """The garbage collector would otherwise walk through all the libraries and the tests again and again."""
    gc.collect()
    gc.freeze()


def pytest_runtest_setup(item):
    """pip cannot install ngspice or Chromium. In CI their absence is a failure."""
    is_installed = shutil.which("ngspice") and HAS_NGSPICE_LIBRARY
    if item.get_closest_marker("ngspice") and not is_installed and not os.environ.get("CI"):
        pytest.skip("needs ngspice: apt install ngspice libngspice0")
    if item.get_closest_marker("chromium") and not shutil.which("chromium") and not os.environ.get("CI"):
        pytest.skip("needs Chromium: apt install chromium")


@pytest.fixture(scope="session")
def small():
    """Makes a 4 mm comb of six fingers, with changes."""
    return lambda changes=None: case("comb-4mm", SMALL).replace(changes or {})


@pytest.fixture(scope="session")
def solve(small):
    return lambda changes=None, **options: gridsim.simulate(small(changes), **options)


@pytest.fixture(scope="session")
def small_wafer():
    """Makes a piece of a TOPCon cell without carriers. It has two wires, and another pitch on its rear."""
    piece = {"cell": {"size": ["13 mm", "23 mm"]}, "junction.edges.0": {"sides": ["right"], "j0": "1 nA/cm", "n": 2}}
    for face, fingers in (("", 12), ("rear.", 10)):
        piece |= {f"{face}pattern.fingers": fingers, f"{face}pattern.busbars": 2, f"{face}pads.count": 2}
        piece[f"{face}pattern.edge_gap"] = "0.15 mm"
    return lambda changes=None: wafer_case("topcon", piece).replace(changes or {})


@pytest.fixture
def comb_text():
    return (CASES / "comb-4mm.yaml").read_text(encoding="utf-8")


@pytest.fixture
def design_file(tmp_path, comb_text):
    """Writes the 4 mm comb's file, with one piece of its text replaced."""

    def write(old="", new=""):
        assert old in comb_text
        path = tmp_path / "cell.yaml"
        path.write_text(comb_text.replace(old, new, 1), encoding="utf-8")
        return path

    return write


def save_blank(path):
    Image.new("RGB", (1, 1)).save(path, "png")


@pytest.fixture
def draw_only(monkeypatch):
    """Give a function that names the pictures of a result to draw. Each of the others is written as one pixel."""

    def choose(*names):
        def save_chosen(folder, pictures):
            for name, draw in pictures.items():
                if name in names:
                    save_pictures(folder, {name: draw})
                else:
                    save_blank(folder / name)

        monkeypatch.setattr("gridsim.ui.report.run_files.save_pictures", save_chosen)

    return choose


@pytest.fixture
def blank_pictures(monkeypatch, draw_only):
    """Write each picture as one pixel. Drawing takes seconds, and other tests look at the pictures."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, file, **options: save_blank(file))
    draw_only()


@pytest.fixture
def cli():
    def invoke(*arguments):
        return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)

    return invoke
