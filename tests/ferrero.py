"""Ferrero's model, written out from the thesis's equations, and his networks."""

from itertools import product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

TWO_PAIRS = np.array([[0, 2, 0, 0], [2, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]], float)


def ring(n, step=1):
    return np.roll(np.eye(n), step, axis=1)


def links(n, pairs):
    M = np.zeros((n, n))
    M[tuple(np.transpose(pairs))] = 1
    return M


def omega(x, M, L, eps1, eps2):
    """Equation 2.1, term by term."""
    species = range(len(x))
    return np.array(
        [
            x[j]
            + eps1 * sum(x[k] * M[k, j] for k in species) * (x[j] > 0)
            + eps2 * sum(x[k] * L[k, j] for k in species) * x[j]
            for j in species
        ]
    )


def mean_field(x0, t, *model):
    def slope(t, x):
        rates = omega(x, *model)
        return rates * x.sum() - x * rates.sum()

    return solve_ivp(slope, (t[0], t[-1]), x0, "DOP853", t, rtol=1e-11, atol=1e-14).y.T


def exact_help(M, x0, t):
    """The mean field without exploitation, which is a linear system rescaled."""
    y = np.array([np.asarray(x0) @ expm(M * time) for time in t])
    return y / y.sum(axis=1, keepdims=True)


def count_generator(N, *model):
    """The generator Q[from, to] of the counts, and the list of them."""
    n = len(model[0])
    states = [state for state in product(range(N + 1), repeat=n) if sum(state) == N]
    index = {state: k for k, state in enumerate(states)}
    Q = np.zeros((len(states), len(states)))
    for state, k in index.items():
        rates = omega(np.array(state) / N, *model)
        for loser, winner in product(np.flatnonzero(state), range(n)):
            after = list(state)
            after[loser] -= 1
            after[winner] += 1
            Q[k, index[tuple(after)]] += state[loser] * rates[winner]
    np.fill_diagonal(Q, 0)
    return Q - np.diag(Q.sum(axis=1)), states


def mixed_web(n, rng):
    """Random M and L that meet the thesis's conditions, with help on a ring at least."""
    M = rng.random((n, n)) * (rng.random((n, n)) < 0.2) + ring(n) * rng.uniform(0.1, 1)
    signs = np.triu(rng.choice([-1, 1], (n, n)), 1) * (M + M.T == 0)
    return M, (signs - signs.T) * rng.uniform(0.1, 1, (n, n))
