"""The random communities of Part IV, and answers about them that owe nothing to lvlib's solvers."""

import numpy as np
from oracles import solve_glv
from scipy import integrate, optimize, stats

import lvlib as lv

ALPHA = 1.2


def community(J=1, rho=0, mu=0, n=200, seed=1):
    A = lv.random_matrix(n, J / np.sqrt(n), rho=rho, mean=mu / n, diagonal=-1, seed=seed)
    return lv.GLV(np.full(n, ALPHA), A)


def starts(runs, n=200):
    return np.random.default_rng(2).normal(1, np.sqrt(0.03), (runs, n))


def saturated(model, without=None):
    """The equilibrium that no species can invade: guess its survivors, then correct the guess."""
    allowed = np.arange(model.r.size) != without
    r, A = model.r[allowed], model.A[np.ix_(allowed, allowed)]
    alive = solve_glv(r, A, np.ones(r.size), [0, 20], tolerance=1e-3)[-1] > 1e-3
    for _ in range(500):
        x = np.zeros(r.size)
        x[alive] = np.linalg.solve(A[np.ix_(alive, alive)], -r[alive])
        wrong = np.where(alive, -x, r + A @ x)
        if wrong.max() <= 0:
            return x if without is None else np.insert(x, without, 0)
        alive[wrong.argmax()] ^= True
    raise AssertionError("No saturated equilibrium was found.")


def cavity_by_quadrature(mu, sigma, rho, r=1):
    """The surviving fraction, mean, mean square and response, from the unreduced equations."""

    def implied(mean, mean_square, response):
        net = 1 - rho * sigma**2 * response
        centre, width = (r + mu * mean) / net, sigma * np.sqrt(mean_square) / net
        x = np.linspace(0, centre + 10 * width, 2001)
        p = stats.norm.pdf(x, centre, width)
        surviving, first, second = (integrate.simpson(x**k * p, x=x) for k in range(3))
        return surviving, first, second, surviving / net

    def mismatch(logs):
        return np.log(implied(*np.exp(logs))[1:]) - logs

    found = optimize.root(mismatch, np.log([r / (1 - mu), 2 * (r / (1 - mu)) ** 2, 0.7]), tol=1e-10)
    assert found.success
    return implied(*np.exp(found.x))


def brownian_paths(n, t, runs, seed=1):
    """W[run, time, species] as simulate_noisy draws it when every step is an output time."""
    idle = lv.GLV(np.zeros(n), np.zeros((n, n)))
    dt = np.diff(t).max()
    return np.log(lv.simulate_noisy(idle, np.ones(n), t, 1, runs, seed, dt=dt, limit=1e100).x)
