"""Whole back-contact cells against the plain three-dimensional solver."""

import pytest

import gridsim
from validation.studies.back_contact import CASES, solve_case

# Isc [A], Voc [V] and Pmp [W] of validation/independent/wafer.py, as `validation.studies.back_contact.run` makes them:
# extrapolated from meshes of 3 and 4 parts, with a mesh error of 0.02 % or less.
PLAIN_SOLVE = {
    "back-contact-no-rim": (4.34266e-3, 0.731194, 2.63386e-3),
    "back-contact-insulated": (6.10801e-3, 0.731487, 3.64638e-3),
    "back-contact-whole": (6.05296e-3, 0.731724, 3.55526e-3),
}


@pytest.mark.parametrize("name", PLAIN_SOLVE)
def test_a_whole_back_contact_cell_agrees_with_the_plain_solve(name):
    i_sc, v_oc, p_mp = PLAIN_SOLVE[name]
    result = gridsim.simulate(gridsim.load(CASES / f"{name}.yaml"), tolerance=5e-3)
    assert (result.i_sc, result.p_mp) == pytest.approx((i_sc, p_mp), rel=2e-3)
    assert result.v_oc == pytest.approx(v_oc, abs=3e-4)
    assert abs(result.p_mp / p_mp - 1) < result.p_mp_error


def test_a_coarse_mesh_of_the_plain_solver_gives_the_unit_cells_reference_numbers():
    i_sc, v_oc, p_mp = solve_case("back-contact", parts=2)
    # These are from validation/carrier_cases/expected.csv, which a two-dimensional solver made.
    assert (i_sc, p_mp) == pytest.approx((2.085635e-4, 1.274914e-4), rel=1e-3)
    assert v_oc == pytest.approx(0.731085, abs=5e-5)
