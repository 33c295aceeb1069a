import numpy as np
from scipy.stats import norm

RHO = -2 / np.pi


def web(n, rng):
    eats = np.triu(rng.choice([-1, 1], (n, n)), 1)
    return (eats - eats.T) * abs(rng.normal(size=(n, n)))


def a_coin_for_each_entry(n, rng):
    return web(n, rng) * rng.choice([-1, 1], (n, n))


def no_coin(n, rng):
    sizes = abs(web(n, rng))
    return np.triu(sizes) - np.tril(sizes)


def uniform_sizes(n, rng):
    return np.sign(web(n, rng)) * rng.random((n, n))


def one_size_for_each_pair(n, rng):
    above = np.triu(web(n, rng))
    return above - above.T


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_pure_web", [lambda n, rng: web(n, rng) - np.eye(n), RHO], "zeros on its diagonal"),
    ("check_pure_web", [a_coin_for_each_entry, RHO], "one coin for each pair"),
    ("check_pure_web", [no_coin, RHO], "A fair coin"),
    ("check_pure_web", [uniform_sizes, RHO], "mean square 0.33"),
    ("check_pure_web", [one_size_for_each_pair, -1], "Draw X and Y separately"),
    ("check_pure_web", [web, -1], "product of their means"),
    ("check_feasibility", [lambda n, s: norm.cdf(np.sqrt(1 - s**2) / s)], "for one species"),
    ("check_feasibility", [lambda n, s: norm.cdf(1 / s) ** n], "vary too"),
    ("check_unequal", [lambda A, x: A * x], "scales columns"),
    ("check_unequal", [lambda A, x: np.diag(x) * A], "only the diagonal"),
    ("check_unequal", [lambda A, x: x @ A], "4 × 4"),
]
