import numpy as np
import pytest
from chains import LOGISTIC_TABLE, evolve, logistic_matrix, logistic_reactions, survivors
from numpy.testing import assert_allclose
from oracles import rounds_to
from scipy import special, stats

import lvlib as lv


def chain(reactions, ceiling):
    return lv.MasterEquation(lv.ReactionNetwork(reactions), ceiling)


@pytest.mark.parametrize("r", LOGISTIC_TABLE)
def test_the_logistic_table(r):
    exact = chain(logistic_reactions(r), 200)
    p = exact.distribution(1, np.linspace(0, 100, 1001))
    mean = p @ exact.counts
    late = np.trapezoid(mean[600:901]) / 300
    got = [mean[-1], p[-1, 0], mean[-1] / (1 - p[-1, 0]), late]
    assert got == [rounds_to(text) for text in LOGISTIC_TABLE[r]]


def test_the_distribution_is_the_matrix_exponential():
    matrix, t = logistic_matrix(0.3, 0.02, d0=0.4), np.linspace(7, 47, 21)
    p = chain(logistic_reactions(0.3, 0.02, d0=0.4), len(matrix) - 1).distribution(3, t)
    assert_allclose(p, evolve(matrix, 3, t), atol=1e-9)
    assert p.min() >= 0


def test_immigration_gives_poisson_at_any_times():
    t = np.array([0, 0, 1e-300, 1e-6, 1, 1, 1e9])
    p = chain([("-> N", 8), ("N ->", 2)], 50).distribution(0, t)
    assert_allclose(p, stats.poisson.pmf(range(51), 4 * -np.expm1(-2 * t[:, None])), atol=1e-9)


def test_tiny_probabilities_keep_their_digits():
    t = np.array([0, 0.01, 0.5, 5, 60, 600])
    p = chain([("N ->", 1)], 100).distribution(100, t)
    log_p = stats.binom.logpmf(range(101), 100, np.exp(-t[:, None]))
    assert_allclose(p, np.exp(log_p), rtol=1e-9, atol=1e-290)
    p = chain([("-> N", 80), ("N ->", 2)], 120).distribution(0, [0, 1, 1e12])
    assert_allclose(p[1:], stats.poisson.pmf(range(121), [[40 - 40 / np.e**2], [40]]), rtol=1e-9)


def test_a_tiny_risk_of_extinction_grows_as_the_mean_time_says():
    exact = chain(logistic_reactions(1, 1 / 95), 250)
    risk = exact.distribution(95, [0, 1e9, 2e9])[:, 0]
    assert risk[2] < 1e-29
    assert 1e9 / (risk[2] - risk[1]) == pytest.approx(exact.mean_extinction_time(95), rel=1e-8)


def test_a_refuge_far_above_the_ceiling_is_not_overlooked():
    allee = [("N -> 2 N", "3*N^2/(200 + N)"), ("N ->", 1), ("2 N -> N", 1e-3)]
    low = chain(allee, 30)
    for question in (low.quasi_stationary, lambda: low.mean_extinction_time(1)):
        with pytest.raises(ValueError, match="ceiling of 30 is too low"):
            question()
    assert chain(allee, 2500).mean_extinction_time(1) > 1e100


def test_the_quasi_stationary_distribution_is_the_leading_eigenvector():
    matrix = logistic_matrix(0.06, d0=0.1)
    values, vectors = np.linalg.eig(matrix[1:, 1:])
    leading = survivors(np.append(0, vectors[:, values.real.argmax()].real))
    q = chain(logistic_reactions(0.06, d0=0.1), len(matrix) - 1).quasi_stationary()
    assert_allclose(q, leading, atol=1e-10)


@pytest.mark.parametrize("b", [0, 0.5, 0.9])
def test_a_declining_population_is_geometric_while_it_lasts(b):
    q = chain([("N -> 2 N", b), ("N ->", 1)], 400).quasi_stationary()
    assert_allclose(q[1:], (1 - b) * b ** np.arange(400), atol=1e-10)


@pytest.mark.parametrize("K", [2, 20, 95, 600])
def test_the_mean_time_keeps_its_digits_however_long(K):
    time = chain(logistic_reactions(1, 1 / K), 2 * K + 40).mean_extinction_time(1)
    assert time == pytest.approx(special.expi(K) - np.euler_gamma - np.log(K), rel=1e-10)


def test_the_mean_time_from_any_start_solves_the_backward_equation():
    matrix = logistic_matrix(0.06, d0=0.1)
    exact = chain(logistic_reactions(0.06, d0=0.1), 100)
    times = np.linalg.solve(matrix[1:, 1:].T, -np.ones(len(matrix) - 1))
    assert_allclose([exact.mean_extinction_time(N) for N in range(31)], [0, *times[:30]], 1e-9)


def test_a_population_too_large_to_die():
    exact = chain(logistic_reactions(1, 1 / 5000), 6000)
    assert exact.mean_extinction_time(5000) == np.inf
    assert exact.quasi_stationary() @ exact.counts == pytest.approx(4999, abs=1e-3)


def test_a_last_individual_that_cannot_die():
    exact = chain([("N -> 2 N", 1), ("2 N -> N", 0.1)], 60)
    assert exact.mean_extinction_time(5) == np.inf
    with pytest.raises(ValueError, match="the last cannot die"):
        exact.quasi_stationary()


@pytest.mark.parametrize("reactions", [logistic_reactions(0.2), [("N -> 2 N", 2), ("N ->", 1)]])
def test_every_answer_checks_the_ceiling(reactions):
    exact = chain(reactions, 35)
    for question in (
        lambda: exact.distribution(1, [0, 100]),
        exact.quasi_stationary,
        lambda: exact.mean_extinction_time(1),
    ):
        with pytest.raises(ValueError, match="ceiling of 35 is too low"):
            question()


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda: chain([("A -> B", 1)], 9), "one species"),
        (lambda: chain([("N -> 3 N", 1)], 9), "'N -> 3 N' changes it by 2"),
        (lambda: chain([("N ->", 1)], 0), "ceiling must be a whole number"),
        (lambda: chain([("N ->", 1)], 1e13), "GB of memory"),
        (lambda: chain([("N ->", 1)], 1e5).distribution(1, [0, 1e9]), "the limit is 1e"),
        (lambda: chain([("N ->", 1e308)], 9), "overflow"),
        (lambda: chain([("N ->", 1)], 9).distribution(10, [0, 1]), "must not exceed the ceiling"),
        (lambda: chain([("N ->", 1)], 9).mean_extinction_time(0.5), "x0 must be a whole number"),
        (lambda: chain([("N ->", 1), ("-> N", 1)], 30).quasi_stationary(), "arrive at 0"),
    ],
)
def test_bad_requests(question, message):
    with pytest.raises(ValueError, match=message):
        question()


@pytest.mark.parametrize("x0", [2, [2], {"N": 2}])
def test_the_start_may_be_given_as_for_gillespie(x0):
    assert chain([("N ->", 1)], 9).mean_extinction_time(x0) == pytest.approx(1 + 1 / 2)
