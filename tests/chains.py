"""Answers about random births and deaths that owe nothing to lvlib, and sampling tolerances."""

from itertools import product

import numpy as np
from scipy import sparse, stats
from scipy.linalg import expm

# The chance that one comparison, of however many numbers, fails although the code is right.
FALSE_ALARM = 1e-4

# Births rN, deaths N²/100, from one individual. At t = 100: the mean, the chance of extinction and
# the survivors' mean. Then the mean over 60 ≤ t ≤ 90. All from matrix exponentials.
LOGISTIC_TABLE = {
    0.02: ("0.97662", "0.46444", "1.82354", "1.073"),
    0.05: ("2.84876", "0.26341", "3.86751", "2.792"),
    0.20: ("17.93638", "0.05299", "18.94004", "17.925"),
    0.45: ("42.97556", "0.02275", "43.97613", "42.976"),
    0.70: ("67.98484", "0.01450", "68.98506", "67.985"),
    0.95: ("92.98901", "0.01064", "93.98913", "92.989"),
}


def logistic_reactions(r, c=0.01, d0=0.0):
    return [("N -> 2 N", r + d0), ("2 N -> N", c), ("N ->", d0 + c)]


def generator(events, *tops):
    """The master equation's sparse matrix, and its states, for events(*counts) = [(jump, rate)].

    Jumps out of the box from 0 to `tops` are left out.
    """
    states = list(product(*(range(top + 1) for top in tops)))
    index = {state: k for k, state in enumerate(states)}
    entries = []
    for state, k in index.items():
        for jump, rate in events(*state):
            if (to := index.get(tuple(np.add(state, jump).tolist()))) is not None:
                entries += [(rate, to, k), (-rate, k, k)]
    rates, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csc_array((rates, (rows, columns)), (len(states),) * 2, dtype=float)
    return matrix, np.array(states)


def logistic_matrix(r, c=0.01, d0=0.0):
    top = int(r / c + 12 * np.sqrt((r + d0) / c) + 25)
    return generator(lambda N: [(1, (r + d0) * N), (-1, (d0 + c * N) * N)], top)[0].toarray()


def evolve(matrix, start, t):
    """p[time, state] at evenly spaced times, from one state at t[0]."""
    step, p = expm(matrix * (t[1] - t[0])), [np.eye(len(matrix))[start]]
    for _ in t[1:]:
        p.append(step @ p[-1])
    return np.array(p)


def mean_and_variance(p):
    N = np.arange(p.shape[-1])
    return p @ N, p @ N**2 - (p @ N) ** 2


def survivors(p):
    alive = p * (np.arange(p.shape[-1]) > 0)
    return alive / alive.sum(axis=-1, keepdims=True)


def assert_mean(samples, expected):
    """The mean over the first axis is `expected`, to within its standard error's allowance."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    allowed = stats.t.isf(FALSE_ALARM / (2 * error.size), len(samples) - 1)
    miss = np.abs(samples.mean(axis=0) - expected)
    assert np.all(miss <= allowed * error + 1e-12), f"{samples.mean(axis=0)} is not {expected}"


def assert_share(happened, probability):
    assert stats.binomtest(int(np.sum(happened)), len(happened), probability).pvalue > FALSE_ALARM


def assert_distribution(counts, p):
    """Pearson's test, with the rare values pooled."""
    seen, expected = np.bincount(counts, minlength=len(p)), len(counts) * np.asarray(p)
    common = np.flatnonzero(expected >= 10)[:-1]
    cells = [np.append(c[common], len(counts) - c[common].sum()) for c in (seen, expected)]
    assert stats.chisquare(*cells).pvalue > FALSE_ALARM
