import numpy as np
from scipy.sparse.csgraph import connected_components

import lvlib as lv


def only_prunes(M):
    return lv.CooperativeVoter(M).prune().kept


def only_the_best_group(M):
    count, label = connected_components(M, connection="strong")
    groups = [np.flatnonzero(label == k) for k in range(count)]
    return max(groups, key=lambda g: np.linalg.eigvals(M[np.ix_(g, g)]).real.max())


def ring(shares):
    return np.roll(np.eye(len(shares)), 1, axis=1)


def cut_off(M, j):
    M[j] = M[:, j] = 0
    return lv.CooperativeVoter(M)


WRONG = [
    ("check_who_survives", [only_prunes], "You keep index 0"),
    ("check_who_survives", [only_the_best_group], "You drop index 2"),
    ("check_to_order", [lambda shares: ring(shares) * shares], "times the giver's share"),
    ("check_to_order", [lambda x: ring(x) * x[:, None] / x], "your ring settles at"),
    ("check_to_order", [lambda x: ring(x).T * x[:, None] / x], "M[j, j + 1] must be positive"),
    ("check_followers", [lambda M, j: np.sum(lv.equilibrium(cut_off(M, j)) == 0)], "index 0"),
    ("check_followers", [lambda M, j: 6 - len(cut_off(M, j).prune().kept)], "index 2"),
]
