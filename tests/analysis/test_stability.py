import numpy as np
import pytest
from evensen import model, sharing
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import numerical_jacobian

import lvlib as lv

CASES = {
    "stable": ([1, 1], [[-1, -0.5], [-0.5, -1]]),
    "unstable": ([1, 1], [[-1, -2], [-2, -1]]),
    # Rock, paper, scissors with gains and losses that cancel: eigenvalues on the imaginary axis.
    "marginal": ([1, 1, 1], -np.array([[1, 0.7, 1.3], [1.3, 1, 0.7], [0.7, 1.3, 1]])),
}
powers = st.floats(-12, 12)


@settings(derandomize=True, database=None, deadline=None)
@given(st.sampled_from(list(CASES)), powers, st.tuples(powers, powers, powers))
def test_the_verdict_does_not_depend_on_units(verdict, time_power, size_powers):
    r, A = map(np.array, CASES[verdict])
    fast, units = 10**time_power, 10 ** np.array(size_powers[: r.size])
    report = lv.stability(lv.GLV(r * fast, A * fast / units))
    assert report.verdict == verdict
    assert_allclose(report.equilibrium / units, np.linalg.solve(A, -r), rtol=1e-12)


def test_a_weak_but_real_damping_is_not_called_marginal():
    assert lv.stability(lv.GLV([1, -1], [[-1e-9, -1], [1, 0]])).verdict == "stable"
    assert lv.stability(lv.GLV([1, -1], [[1e-9, -1], [1, 0]])).verdict == "unstable"


def test_eigenvalues_are_those_of_the_flow_with_the_leading_one_first():
    rng = np.random.default_rng(1)
    glv = lv.GLV(rng.normal(size=6), rng.normal(size=(6, 6)))
    report = lv.stability(glv)
    assert_allclose(glv.rhs(0, report.equilibrium), 0, atol=1e-12)
    jacobian = numerical_jacobian(lambda x: glv.rhs(0, x), report.equilibrium)
    assert_allclose(report.eigenvalues, np.sort_complex(np.linalg.eigvals(jacobian))[::-1], 1e-6)


def test_an_abundance_that_is_zero_but_for_rounding_is_not_feasible():
    report = lv.stability(lv.GLV([0.3, 0.1 * 3], [[-0.3, -0.1], [-0.3, -0.7]]))
    assert report.equilibrium[1] == 0
    assert (report.feasible, report.verdict) == (False, "marginal")


def test_other_equilibria_can_be_examined():
    assert_allclose(lv.stability(model(), at=[0, 0]).eigenvalues, [1, -1.4])
    assert lv.stability(lv.GLV(*CASES["unstable"]), at=[1, 0]).verdict == "stable"
    assert lv.stability(lv.GLV(*CASES["marginal"]), at=[0.333333] * 3).verdict == "marginal"
    with pytest.raises(ValueError, match="at must be an equilibrium"):
        lv.stability(model(), at=[3.5, 20])


@pytest.mark.parametrize("function", [lv.equilibrium, lv.stability])
@pytest.mark.parametrize(
    ("r", "A"),
    [
        ([1, 2], [[-1, -1], [-1, -1]]),
        ([1], [[0]]),
        ([1, 1, 2], np.arange(1, 10).reshape(3, 3) / 10),
    ],
)
def test_a_singular_matrix_with_no_equilibrium_is_explained(function, r, A):
    with pytest.raises(ValueError, match=r"A is singular.*no solution"):
        function(lv.GLV(r, A))


@pytest.mark.parametrize(
    ("r", "A"),
    [
        ([1, 3], [[-1, -1], [-3, -3]]),
        ([1, -1, -1], [[0, -1, 0], [1, 0, -1], [0, 1, 0]]),  # its shortest solution is negative
        ([0], [[0]]),
    ],
)
def test_a_family_of_equilibria_is_reported_through_a_positive_member(r, A):
    glv = lv.GLV(r, A)
    report = lv.stability(glv)
    assert (report.feasible, report.isolated, report.verdict) == (True, False, "marginal")
    assert_allclose(glv.rhs(0, report.equilibrium), 0, atol=1e-14)
    assert "family" in repr(report)
    with pytest.raises(ValueError, match=r"A is singular.*infinitely many"):
        lv.equilibrium(glv)


def with_jacobian(J):
    return lv.GLV(-np.sum(J, axis=1), J)  # its equilibrium is (1, ..., 1)


@pytest.mark.parametrize(
    ("shift", "verdict"), [(-1e-4, "stable"), (0, "marginal"), (1e-4, "unstable")]
)
def test_a_repeated_eigenvalue_which_rounding_splits_widely(shift, verdict):
    rotation = np.array([[shift, -1], [1, shift]])
    jordan = np.kron(np.eye(2), rotation) + np.eye(4, k=2)
    for seed in range(20):
        basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
        assert lv.stability(with_jacobian(basis @ jordan @ basis.T)).verdict == verdict


def test_a_long_one_way_chain_is_judged_by_its_diagonal():
    report = lv.stability(with_jacobian(-np.eye(12) + 3 * np.eye(12, k=1)))
    assert report.verdict == "stable"
    assert_allclose(report.eigenvalues, -1)


def test_a_slow_species_is_not_lost_beside_a_fast_one():
    assert lv.stability(lv.GLV([1e9, 1], [[-1e9, -5e8], [-0.5, -1]])).verdict == "stable"


@pytest.mark.parametrize("seed", range(10))
def test_a_large_conservative_community_is_marginal(seed):
    rng = np.random.default_rng(seed)
    A, x = lv.random_matrix(40, rho=-1, seed=rng), rng.uniform(0.1, 10, 40)
    assert lv.stability(lv.GLV(-A @ x, A)).verdict == "marginal"


@pytest.mark.parametrize("function", [lv.equilibrium, lv.stability])
def test_other_models_need_a_guess(function):
    with pytest.raises(TypeError, match=r"ArditiGinzburg, with no formula.*near="):
        function(sharing())


def test_the_end_of_a_run_can_be_examined_though_the_loser_is_not_quite_zero():
    glv = lv.GLV([1, 1], [[-1, -2], [-0.5, -1.5]])
    report = lv.stability(glv, at=lv.simulate(glv, [1, 1], [0, 500]).x[-1])
    assert report.verdict == "stable"
    assert_allclose(report.invasion_rates, [-1 / 3, 0])


def test_an_ill_conditioned_matrix_loses_no_species():
    report = lv.stability(with_jacobian(np.tri(50, k=-1) - np.eye(50)))
    assert report.feasible
    assert report.verdict != "unstable"


def test_a_glv_may_conserve_a_total():
    report = lv.stability(lv.GLV([0, 0], [[0, -2], [2, 0]]), at=[0, 5])
    assert (report.verdict, report.note) == ("stable", "with its totals conserved")
