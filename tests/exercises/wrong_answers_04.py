import numpy as np


def as_if_exponential(counts, interval):
    return np.log(counts[1] / counts[0]) / interval, counts[2]


def forgets_the_interval(counts, interval):
    w = 1 / counts
    q = (w[2] - w[1]) / (w[1] - w[0])
    return -np.log(q) / 20, (1 - q) / (w[1] - q * w[0])


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_three_counts", [as_if_exponential], "with r = 0.1 gave you"),
    ("check_three_counts", [forgets_the_interval], "1.5 apart"),
]
