import numpy as np
import pytest
from ferrero import TWO_PAIRS, links, mixed_web, omega, ring
from numpy.testing import assert_allclose
from oracles import numerical_jacobian

import lvlib as lv

NONE = np.zeros((2, 2))


@pytest.mark.parametrize("absent", [[], [2]])
def test_rates_and_mean_field_are_the_thesiss(absent):
    rng = np.random.default_rng(1)
    M, L = mixed_web(7, rng)
    x = rng.random(7)
    x[absent] = 0
    x /= x.sum()
    voter, rates = lv.CooperativeVoter(M, L, 0.7, 0.4), omega(x, M, L, 0.7, 0.4)
    assert_allclose(voter.rates(x), rates)
    assert_allclose(voter.rhs(0, x), rates - x * rates.sum(), atol=1e-15)


def test_jacobian_against_finite_differences():
    rng = np.random.default_rng(2)
    voter, x = lv.CooperativeVoter(*mixed_web(7, rng), 0.7, 0.4), rng.dirichlet(np.ones(7))
    assert voter.L.any()
    assert_allclose(voter.jacobian(x), numerical_jacobian(lambda x: voter.rhs(0, x), x), atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"M": [1, 2]}, ValueError, "M must be square"),
        ({"M": np.ones((2, 3))}, ValueError, r"shape \(2, 3\)"),
        ({"M": [[0, np.nan], [1, 0]]}, ValueError, "M must be finite"),
        ({"M": [[0, -1], [1, 0]]}, ValueError, r"M\[0, 1\] is -1.*allow_negative=True"),
        ({"M": NONE, "L": np.zeros((3, 3))}, ValueError, "L must have the shape of M"),
        ({"M": NONE, "L": np.eye(2)}, ValueError, "cannot exploit itself"),
        ({"M": NONE, "L": [[0, 1], [1, 0]]}, ValueError, "opposite signs.*1 and 1"),
        ({"M": NONE, "L": [[0, 1], [0, 0]]}, ValueError, "opposite signs.*1 and 0"),
        ({"M": ring(2), "L": [[0, 1], [-1, 0]]}, ValueError, "but not both"),
        ({"M": NONE, "epsilon1": -1}, ValueError, "epsilon1 must be zero or positive"),
        ({"M": NONE, "epsilon2": "1"}, TypeError, "epsilon2 must hold real numbers"),
        ({"M": NONE, "names": ["a"]}, ValueError, "one name for each"),
        ({"M": NONE, "allow_negative": "no"}, TypeError, "True or False"),
    ],
)
def test_bad_models_are_explained(arguments, error, words):
    with pytest.raises(error, match=words):
        lv.CooperativeVoter(**arguments)


def test_a_model_keeps_its_own_read_only_matrices():
    M = ring(3)
    voter = lv.CooperativeVoter(M)
    M[0, 1] = 5
    assert voter.M[0, 1] == 1
    with pytest.raises(ValueError, match="read-only"):
        voter.L[0, 1] = 1


@pytest.mark.parametrize(
    ("M", "rounds", "kept"),
    [
        (TWO_PAIRS, [], [0, 1, 2, 3]),
        (links(5, [(4, 0), (3, 0), (0, 1), (1, 2), (2, 1)]), [[3, 4], [0]], [1, 2]),
        (links(3, [(0, 1), (0, 2)]), [[0], [1, 2]], []),
        (links(2, [(0, 0), (0, 1)]), [], [0, 1]),
        (np.array([[0, 1], [-1, 0]]), [[0], [1]], []),
    ],
)
def test_pruning_gives_the_order_of_the_cascade(M, rounds, kept):
    pruning = lv.CooperativeVoter(M, allow_negative=True).prune()
    assert (pruning.rounds, pruning.kept) == (rounds, kept)


def test_a_species_is_pruned_in_the_round_after_its_longest_chain_of_helpers():
    rng = np.random.default_rng(3)
    for _ in range(50):
        M = (rng.random((12, 12)) < 0.1).astype(float)
        pruning = lv.CooperativeVoter(M).prune()
        chains = sum(np.linalg.matrix_power(M, k).any(axis=0) for k in range(13))
        assert pruning.kept == np.flatnonzero(chains == 13).tolist()
        assert all((chains[lost] == k).all() for k, lost in enumerate(pruning.rounds, 1))
