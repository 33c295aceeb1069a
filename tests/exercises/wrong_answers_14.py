import numpy as np
from scipy import stats


def series(ticks, forgets_rate=False):
    def transitions(Q, t):
        W = -Q.diagonal().min()
        R = np.eye(len(Q)) + Q / W
        weights = stats.poisson.pmf(ticks, t if forgets_rate else W * t)
        return sum(w * np.linalg.matrix_power(R, k) for k, w in zip(ticks, weights, strict=True))

    return transitions


def times(matrix=lambda Q: Q, sign=-1, keep_targets=True):
    def mean_times(Q, targets):
        rest, tau = np.setdiff1d(range(len(Q)), targets), np.zeros(len(Q))
        tau[rest] = np.linalg.solve(matrix(Q)[np.ix_(rest, rest)], np.full(rest.size, sign))
        return tau if keep_targets else tau[rest]

    return mean_times


def potts(weight=lambda x, beta: np.exp(beta * x), leaves=True):
    return lambda x, beta: weight(x, beta) / weight(x, beta).sum() - leaves * x


WRONG = [
    ("check_own_exponential", [series(range(50))], "At t = 25 your rows add up to"),
    ("check_own_exponential", [series(range(1, 300))], "At t = 0.1 your rows add up to"),
    ("check_own_exponential", [series(range(300), forgets_rate=True)], "does not obey dP/dt = PQ"),
    ("check_consensus_time", [times(sign=1)], "Check the sign"),
    ("check_consensus_time", [times(np.transpose)], "where a jump starts"),
    ("check_consensus_time", [times(keep_targets=False)], "one time for every state"),
    ("check_potts_drift", [potts(leaves=False)], "leave its old state"),
    ("check_potts_drift", [potts(lambda x, beta: np.exp(beta * x / 2))], "With β = 2"),
    ("check_potts_drift", [potts(lambda x, beta: x * np.exp(beta * x))], "at a tick"),
]
