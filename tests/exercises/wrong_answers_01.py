import numpy as np
from scipy.special import lambertw

import lvlib as lv


def trough(branch=0, rate=0, in_predators=True):
    def predict(model, start):
        rates, point = abs(model.r), lv.equilibrium(model)
        V = (start / point - 1 - np.log(start / point)) @ rates[::-1]
        v = -lambertw(-np.exp(-1 - V / rates[rate]), branch).real
        return v * point[1] if in_predators else v

    return predict


def crowded(x, y, K):
    return x * (1 - x / K - 0.1 * y), y * (0.8 * x - 1.4)


def crowding_not_per_head(x, y, K):
    return x - x / K - 0.1 * x * y, y * (0.8 * x - 1.4)


def crowding_slows_predation_too(x, y, K):
    return x * (1 - x / K) * (1 - 0.1 * y), y * (0.8 * x - 1.4)


def old_equilibrium(K):
    return 1.75, 10


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_trough", [trough(branch=-1)], "upper root"),
    ("check_trough", [trough(in_predators=False)], "Multiply by y*"),
    ("check_trough", [trough(rate=1)], "Which rate"),
    ("check_crowding", [crowding_not_per_head, old_equilibrium], "straight line"),
    ("check_crowding", [crowding_slows_predation_too, old_equilibrium], "predation alone"),
    ("check_crowding", [crowded, old_equilibrium], "crowding included"),
    ("check_crowding", [crowded, lambda K: (K, 0)], "lacks a species"),
    ("check_cull", [lambda model: 2 * np.log(2)], "v in place of y"),
    ("check_cull", [lambda model: 2 * lv.equilibrium(model)[1]], "one contour"),
    ("check_cull", [lambda model: 13.863], "y* = 2.2"),
]
