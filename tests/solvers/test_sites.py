from itertools import product

import numpy as np
import pytest
from chains import assert_distribution
from numpy.testing import assert_array_equal
from scipy.linalg import expm

import lvlib as lv


def generator(shape, q, graph, beta):
    """Q[from, to] over all configurations, numbered as digits in base q."""
    N = np.prod(shape)
    Q = np.zeros((q**N, q**N))
    for k, flat in enumerate(product(range(q), repeat=N)):
        grid = np.reshape(flat, shape)
        for site, place in enumerate(np.ndindex(shape)):
            around = flat
            if graph == "lattice":
                steps = np.vstack([np.eye(len(shape), dtype=int), -np.eye(len(shape), dtype=int)])
                around = [grid[tuple((place + step) % shape)] for step in steps]
            f = np.bincount(around, minlength=q) / len(around)
            chance = f if beta is None else np.exp(beta * f) / np.exp(beta * f).sum()
            for state in range(q):
                Q[k, k + (state - flat[site]) * q ** (N - 1 - site)] += chance[state]
    return Q - N * np.eye(q**N)


@pytest.mark.parametrize("graph", ["lattice", "complete"])
@pytest.mark.parametrize(
    ("start", "beta"),
    [([[0, 1, 1], [0, 0, 1]], None), ([[0, 1, 1], [0, 0, 1]], 3), ([0, 2, 2, 1], -2)],
)
def test_every_configuration_has_its_exact_probability(start, beta, graph):
    q, rule = np.max(start) + 1, "voter" if beta is None else "potts"
    digits = q ** np.arange(np.size(start))[::-1]
    runs = lv.simulate_sites(rule, start, [1, 1.8], runs=6000, beta=beta, graph=graph)
    p = expm(0.8 * generator(np.shape(start), q, graph, beta))[np.ravel(start) @ digits]
    assert_distribution(runs.sites[:, -1].reshape(6000, -1) @ digits, p)


def test_counts_match_pictures_and_depend_on_the_seed_alone():
    start = np.random.default_rng(1).integers(2, size=(20, 25, 30))

    def run(t=(0, 5, 20), **options):
        return lv.simulate_sites("potts", start, t, beta=3, states=3, **({"runs": 2} | options))

    runs = run(threads=1)
    assert_array_equal(runs.sites[0, 0], start)
    assert_array_equal(runs["state 2"], (runs.sites == 2).sum(axis=(2, 3, 4)))
    for same in (run(threads=2), run(runs=3), run([0, 20]), run(pictures=False)):
        assert_array_equal(same.x[:2, -1], runs.x[:, -1])
    assert (run(seed=2).x != runs.x).any()
    with pytest.raises(AttributeError, match="pictures=True"):
        run([0], pictures=False).sites  # noqa: B018


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"rule": "ising"}, ValueError, "The Ising model is 'potts'"),
        ({"rule": "potts"}, TypeError, "needs a strength"),
        ({"rule": "potts", "beta": 1e4}, ValueError, "beta must be between"),
        ({"beta": 1}, TypeError, "beta is for rule='potts'"),
        ({"graph": "ring"}, ValueError, "graph must be"),
        ({"start": [-1, 1]}, ValueError, "spins > 0"),
        ({"start": [0.5, 1]}, ValueError, "whole numbers from 0 to 255, but has 0.5"),
        ({"start": [0, 2], "states": 2}, ValueError, "from 0 to 1, but has 2"),
        ({"start": 100}, ValueError, "the state of each site"),
        ({"states": 300}, ValueError, "at most 256"),
        ({"pictures": "no"}, TypeError, "True or False"),
        ({"t": [0, 1e20]}, ValueError, "steps to reach the end"),
        ({"runs": 1e13}, ValueError, "GB of memory"),
    ],
)
def test_bad_requests_are_explained(changes, error, words):
    with pytest.raises(error, match=words):
        lv.simulate_sites(**({"rule": "voter", "start": [0, 1], "t": [0, 1]} | changes))
