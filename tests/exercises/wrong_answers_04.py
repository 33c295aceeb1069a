import numpy as np


def as_if_exponential(counts, interval):
    return np.log(counts[1] / counts[0]) / interval, counts[2]


def forgets_the_interval(counts, interval):
    w = 1 / counts
    q = (w[2] - w[1]) / (w[1] - w[0])
    return -np.log(q) / 20, (1 - q) / (w[1] - q * w[0])


def upper_equilibrium(r, K, Q):
    return K / 2 * (1 + np.sqrt(1 - 4 * Q / (r * K)))


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_harvest", [upper_equilibrium], "That equilibrium attracts"),
    ("check_harvest", [lambda r, K, Q: K / 2], "must balance"),
    ("check_harvest", [lambda r, K, Q: Q / r], "must balance"),
    ("check_three_counts", [as_if_exponential], "with r = 0.1 gave you"),
    ("check_three_counts", [forgets_the_interval], "1.5 apart"),
    ("check_allee", [lambda x: (x - 1) * (3 - x)], "Multiply it by x"),
    ("check_allee", [lambda x: x * (1 + x - x**2)], "no threshold"),
    ("check_allee", [lambda x: x * (-1 + x - x**2)], "always dies out"),
    ("check_allee", [lambda x: x * (-1 + 2 * x / (1 + x))], "nothing levels it off"),
]
