import math

import numpy as np
from scipy.optimize import brentq

import lvlib as lv


def rounds_down(b, step):
    return math.floor((np.sqrt(-1.5 / b) - 1) / step)


def reaches_r_and_not_its_square(b, step):
    return math.ceil((-1.5 / b - 1) / step)


def gives_the_growth_rate(b, step):
    return np.sqrt(-1.5 / b)


def as_abundant_as_when_alone(w):
    return brentq(lambda z: 2 * np.exp(-2 * z**2 / w**2) * (1 - z**2 / 2) - w**2, 0, 1)


def declines_from_the_start(threshold):
    return -np.log(threshold) / 0.2


def lone_resident(pool):
    return np.eye(pool.r.size)[0]


def any_invasion(pool):
    return lone_resident(pool), 1


def the_state_after(pool):
    return lv.invade(pool, 1, at=lone_resident(pool)).after, 1


def not_at_rest(pool):
    return lone_resident(pool) / 2, 1


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_assembly_ladder", [rounds_down], "can still invade mutant 17"),
    ("check_assembly_ladder", [reaches_r_and_not_its_square], "already keeps"),
    ("check_assembly_ladder", [gives_the_growth_rate], "not its r"),
    ("check_assembly_branches", [as_abundant_as_when_alone], "pushed inwards"),
    ("check_assembly_branches", [lambda w: 0], "divide that root out"),
    ("check_assembly_ring", [declines_from_the_start], "only once species 2 is common"),
    ("check_assembly_asymmetry", [any_invasion], "no fall"),
    ("check_assembly_asymmetry", [the_state_after], "already in your state"),
    ("check_assembly_asymmetry", [not_at_rest], "not at rest"),
]
