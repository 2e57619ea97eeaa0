"""The plain solver that makes the reference numbers again."""

import subprocess
import sys
from pathlib import Path

import pytest

from validation.independent.cases import CASES, expected_results, read_case
from validation.independent.mesh import build_mesh
from validation.independent.network import Network
from validation.independent.references import REFERENCES, solve_reference
from validation.independent.solve import solve

EXPECTED = expected_results()


def test_the_coarsest_meshes_give_a_combs_reference_numbers():
    solution, expected = solve(read_case(CASES / "comb-4mm.yaml"), max_unknowns=0), EXPECTED["comb-4mm"]
    # The reference is good to about 0.03 % in the power.
    assert (solution.p_mp, solution.ff) == pytest.approx((expected["p_mp"], expected["ff"]), rel=3e-4)
    assert solution.i_sc == pytest.approx(expected["i_sc"], rel=1e-5)
    assert solution.v_oc == pytest.approx(expected["v_oc"], abs=5e-5)
    assert abs(solution.p_mp / expected["p_mp"] - 1) < solution.p_mp_error < 5e-3


@pytest.mark.parametrize("name", ["wide-shadows-and-poor-contact", "hot-spot", "the-emitter-feeds-a-small-pad"])
def test_the_coarsest_meshes_give_the_powers_that_other_tests_expect(name):
    assert solve_reference(name, max_unknowns=0).p_mp == pytest.approx(REFERENCES[name]["p_mp"], rel=3e-5)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_pattern_is_drawn_with_its_reference_coverage(name):
    case = read_case(CASES / f"{name}.yaml")
    coverage = Network(case, build_mesh(case, 1)).coverage
    # The reference is rounded to five decimals, and one coverage lies exactly halfway between two such numbers.
    assert coverage == pytest.approx(EXPECTED[name]["coverage"], abs=0.5e-5 + 1e-12)


def test_a_key_that_the_solver_does_not_model_is_refused(design_file):
    with pytest.raises(ValueError, match=r"does not model .*j0_rear_metal"):
        read_case(design_file("n: 1}", "n: 1, j0_rear_metal: 1e-11 A/cm2}"))


def test_importing_the_solver_does_not_import_gridsim():
    script = "import sys, validation.independent.__main__; print(*sys.modules)"
    root = Path(__file__).parent.parent
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).split()
    assert "validation.independent.network" in modules
    assert "gridsim" not in modules
