"""Waves that spread into patches in which nothing has happened yet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.stats import poisson

import lvlib as lv


def patches(n, ring, growth="x*(1 - x)"):
    """Return the model as equations, and as a function."""
    here = np.arange(n)
    left, right = (np.mod(i, n) if ring else np.clip(i, 0, n - 1) for i in (here - 1, here + 1))
    lines = (
        f"x{i}' = {growth.replace('x', f'x{i}')} + x{left[i]} - 2*x{i} + x{right[i]}" for i in here
    )
    local = eval(f"lambda x: {growth}")
    return lv.Equations("\n".join(lines)), lambda t, x: local(x) + x[left] - 2 * x + x[right]


def by_scipy(f, x0, t):
    return solve_ivp(f, (0, t[-1]), x0, "DOP853", t, rtol=1e-12, atol=1e-100, first_step=1e-6).y.T


@pytest.mark.parametrize(
    ("n", "ring", "typed", "end"),
    [(200, False, True, 120), (200, True, False, 60), (2000, True, True, 500)],
)
def test_fishers_wave(n, ring, typed, end):
    (equations, f), t = patches(n, ring), np.linspace(0, end, 3)
    x0 = 0.1 * (np.arange(n) == 0)
    run = lv.simulate(equations if typed else f, x0, t)
    assert_allclose(run.x, by_scipy(f, x0, t), rtol=1e-7, atol=1e-40)
    assert 0 < run.x[1:].min() <= run.x.max() < 1 + 1e-10


@pytest.mark.parametrize("growth", ["x*(1 - x)", "x*(1 - x)**2", "-x*(1 - x)"])
def test_a_dent_spreads_into_patches_that_are_exactly_full(growth):
    (equations, f), t = patches(100, False, growth), np.array([0, 5.0])
    x0 = 1 - 0.1 * (np.arange(100) == 0)
    assert_allclose(lv.simulate(equations, x0, t).x, by_scipy(f, x0, t), rtol=1e-8)


@pytest.mark.parametrize("t", [[0, 1], [0, 0.01, 300]])
def test_the_far_end_of_a_chain_has_its_true_logarithm(t):
    text = "x0' = -x0\n" + "\n".join(f"x{k}' = x{k - 1} - x{k}" for k in range(1, 400))
    run = lv.simulate(lv.Equations(text), np.arange(400) == 0, t)
    assert_allclose(
        run.log_x[1:], poisson.logpmf(np.arange(400), run.t[1:, None]), rtol=0, atol=1e-7
    )
