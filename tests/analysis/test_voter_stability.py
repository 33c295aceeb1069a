import numpy as np
import pytest
from ferrero import TWO_PAIRS, exact_help, links, mixed_web, omega, ring
from numpy.testing import assert_allclose, assert_array_equal
from oracles import numerical_jacobian

import lvlib as lv


def same_spectrum(found, expected, atol=1e-8):
    assert len(found) == len(expected)
    distance = np.abs(np.subtract.outer(found, expected))
    assert max(distance.min(axis=0).max(), distance.min(axis=1).max()) < atol


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_irreducible_network_rests_at_its_perron_vector(unit):
    M = mixed_web(8, np.random.default_rng(1))[0]
    voter = lv.CooperativeVoter(unit * M, epsilon1=0.5)
    report = lv.stability(voter)
    assert_allclose(lv.equilibrium(voter), exact_help(M, np.ones(8), [200])[0])
    assert (report.feasible, report.verdict, report.isolated) == (True, "stable", True)
    differences = numerical_jacobian(lambda x: voter.rhs(0, x), report.equilibrium)
    assert_allclose(report.jacobian / unit, differences / unit, atol=1e-8)
    values = np.sort_complex(np.linalg.eigvals(M))
    same_spectrum(report.eigenvalues / unit, 0.5 * (np.append(values[:-1], 0) - values[-1]))


def test_sparse_networks_end_where_equilibrium_says():
    rng, reducible = np.random.default_rng(2), 0
    for _ in range(40):
        M = rng.uniform(0.5, 2, (9, 9)) * (rng.random((9, 9)) < 0.15)
        M[0, 1] = M[1, 0] = 1
        x, step = lv.equilibrium(lv.CooperativeVoter(M)), np.eye(9) + M
        for _ in range(40):
            step = step @ step / (step @ step).max()
        end = step.sum(axis=0) / step.sum()
        assert_allclose(x, end, atol=1e-9)
        assert_array_equal(x == 0, end < 1e-12)
        reducible += (x == 0).any()
    assert reducible > 20


def test_the_weaker_of_two_pairs_is_excluded():
    voter = lv.CooperativeVoter(TWO_PAIRS)
    end = lv.simulate(voter, [0.25] * 4, [0, 40]).x[-1]
    for report in (lv.stability(voter), lv.stability(voter, at=end)):
        assert_array_equal(report.equilibrium[2:], 0)
        assert (report.feasible, report.verdict) == (False, "stable")
        assert_allclose(report.eigenvalues, [-1, -2, -3, -4])
        assert_allclose(report.invasion_rates, [0, 0, -2, -2])
    assert lv.stability(voter, at=[0, 0, 0.5, 0.5]).verdict == "unstable"


@pytest.mark.parametrize(
    "voter",
    [
        lv.CooperativeVoter(TWO_PAIRS > 0),
        lv.CooperativeVoter(links(3, [(0, 1), (0, 2)])),
        lv.CooperativeVoter(ring(3), epsilon1=0),
    ],
)
def test_a_tie_gives_a_family_of_equilibria(voter):
    with pytest.raises(
        ValueError, match=r"reducible.*tie.*species" if voter.epsilon1 else "plain voter"
    ):
        lv.equilibrium(voter)
    report = lv.stability(voter)
    assert (report.isolated, report.verdict) == (False, "marginal")
    assert_allclose(voter.rhs(0, report.equilibrium), 0, atol=1e-15)


def test_of_two_equal_pairs_the_one_downstream_wins():
    voter = lv.CooperativeVoter((TWO_PAIRS > 0) + links(4, [(1, 2)]))
    assert_allclose(lv.equilibrium(voter), [0, 0, 0.5, 0.5])
    assert_allclose(lv.simulate(voter, [0.25] * 4, [0, 300]).x[-1], [0, 0, 0.5, 0.5], atol=0.01)
    assert lv.stability(voter).verdict == "marginal"


def test_a_helped_newcomer_invades_at_once():
    report = lv.stability(lv.CooperativeVoter(1 - np.eye(3)), at=[0.5, 0.5, 0])
    assert report.verdict == "unstable"
    assert_array_equal(report.invasion_rates, [0, 0, np.inf])
    same_spectrum(report.eigenvalues, np.linalg.eigvals(report.jacobian))


def test_a_lone_species_is_stable():
    assert lv.stability(lv.CooperativeVoter([[2]])).verdict == "stable"


def test_negative_help_can_spoil_the_equilibrium():
    M = np.array([[0, 2, -1], [2, 0, 0], [0.1, 0, 0]])
    report = lv.stability(lv.CooperativeVoter(M, allow_negative=True))
    x = report.equilibrium
    assert not report.feasible
    assert_allclose(x @ M, x * np.linalg.eigvals(M).real.max())
    same_spectrum(report.eigenvalues, np.linalg.eigvals(report.jacobian))
    for M, words in [([[0, 1], [-1, 0]], "not real"), (-ring(2), "adds up to 0")]:
        with pytest.raises(ValueError, match=words):
            lv.equilibrium(lv.CooperativeVoter(M, allow_negative=True))


@pytest.mark.parametrize("eps1", [0.01, 0.3])
def test_the_search_finds_an_equilibrium_under_exploitation(eps1):
    rng = np.random.default_rng(3)
    for _ in range(15):
        M, L = mixed_web(8, rng)
        report = lv.stability(lv.CooperativeVoter(M, L, eps1))
        rates = omega(report.equilibrium, M, L, eps1, 1)
        assert report.feasible
        assert_allclose(rates / rates.sum(), report.equilibrium, rtol=1e-8)
        same_spectrum(report.eigenvalues, np.linalg.eigvals(report.jacobian))


@pytest.mark.parametrize(("loss", "verdict"), [(0.5, "stable"), (1, "marginal"), (2, "unstable")])
def test_rock_paper_scissors_is_stable_if_it_gains_more_than_it_loses(loss, verdict):
    voter = lv.CooperativeVoter(np.zeros((3, 3)), ring(3) - loss * ring(3, -1))
    assert lv.stability(voter).verdict == verdict


def test_the_verdict_ignores_the_direction_off_the_simplex():
    report = lv.stability(lv.CooperativeVoter(np.zeros((2, 2)), [[0, 1], [-1, 0]]), at=[0, 1])
    assert_allclose(report.eigenvalues, [0, -1])
    assert_allclose(report.invasion_rates, [-1, 0])
    assert report.verdict == "stable"


def test_points_that_are_not_equilibria_are_refused():
    with pytest.raises(ValueError, match="search found none"):
        lv.equilibrium(lv.CooperativeVoter(np.zeros((2, 2)), [[0, 1], [-1, 0]]))
    voter = lv.CooperativeVoter(ring(2))
    with pytest.raises(ValueError, match="at must be an equilibrium"):
        lv.stability(voter, at=[0.4, 0.6])
    with pytest.raises(ValueError, match="must add up to 1"):
        lv.stability(voter, at=[1, 1])


@pytest.mark.parametrize("end", [40, 5000])
def test_the_end_of_a_run_is_stable_however_far_the_losers_have_faded(end):
    M = links(6, [(0, 1), (2, 3), (3, 4), (4, 5), (5, 4)]).astype(float)
    M[0, 1], M[1, 0], M[1, 2] = 3, 0.01, 2  # a weak loop, and a chain from it to a strong one
    voter = lv.CooperativeVoter(M)
    report = lv.stability(voter, at=lv.simulate(voter, np.ones(6) / 6, [0, end]).x[-1])
    assert_allclose(report.equilibrium, [0, 0, 0, 0, 0.5, 0.5])
    assert report.verdict == "stable"


def test_a_rare_species_that_help_reaches_through_another_is_no_loser():
    M = np.array([[0, 1, 0, 0], [1, 0, 1e-7, 0], [0, 0, 0, 1], [0, 0, 0, 0]])
    report = lv.stability(lv.CooperativeVoter(M), at=[0.5, 0.5, 5e-8, 5.0001e-8])
    assert (report.feasible, report.verdict) == (True, "stable")


@pytest.mark.parametrize("n", [40, 100])
def test_a_lopsided_chain_is_stable_though_rounding_blurs_its_eigenvalues(n):
    report = lv.stability(lv.CooperativeVoter(0.1 * np.eye(n, k=1) + np.eye(n, k=-1)))
    j = np.arange(1, n + 1)
    exact = 0.1 ** (j / 2) * np.sin(j * np.pi / (n + 1))
    assert_allclose(report.equilibrium, exact / exact.sum(), atol=1e-6)
    assert (report.verdict, report.isolated) == ("stable", True)


def test_the_eigenvalue_off_the_simplex_is_one_less_the_total_rate():
    voter = lv.CooperativeVoter([[0, 4], [1, 0]])
    report = lv.stability(voter)
    assert_allclose(report.eigenvalues[0], 1 - voter.rates(report.equilibrium).sum())


@pytest.mark.parametrize(("n", "back"), [(40, 0.01), (100, 0.1), (60, 1e-6)])
def test_a_long_chain_with_unequal_help_keeps_every_digit(n, back):
    report = lv.stability(lv.CooperativeVoter(np.eye(n, k=1) + back * np.eye(n, k=-1)))
    angles = np.pi * np.arange(1, n + 1) / (n + 1)
    shares = np.sin(angles) * back ** (np.arange(n)[::-1] / 2)
    np.testing.assert_allclose(report.equilibrium, shares / shares.sum(), rtol=1e-8)
    roots = 2 * np.sqrt(back) * np.cos(angles)
    exact = np.sort([*roots[1:] - roots[0], -roots[0]])[::-1]
    np.testing.assert_allclose(report.eigenvalues, exact, rtol=1e-8)
