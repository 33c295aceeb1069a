import numpy as np

import lvlib as lv

AT_REST = lv.equilibrium(lv.GLV([1, 1.5], [[-1, -0.2], [-0.2, -1 / 1.5]]))
ONE_WAY = -np.array([[1, 0, 1], [1, 1, 0], [1, 1.5, 0.8]])
SYMMETRIC = -np.array([[1, 0.2, 1], [0.2, 1 / 1.5, 0.5], [1, 0.5, 1 / 1.5]])
LESS_OVERLAP = -np.array([[1, 0.2, 0.5], [0.2, 1 / 1.5, 0.5], [0.5, 0.5, 1 / 1.5]])
FRAGILE = lv.GLV([3, 3, 2.5], -np.array([[1, 0, 2], [1.5, 1, 0.5], [1, 0.5, 1]]))


def as_if_the_ancestor_stood_still(arriving):
    return np.log(AT_REST[0] / arriving) / 0.5


def pest(r=-1, row=(0, 0, 0), column=(0, 0, -5)):
    return lv.add_species(FRAGILE, r=r, row=row, column=column, diagonal=0)


def replaces_what_was_left(model, size, interval, count):
    x = AT_REST
    for _ in range(count):
        x = lv.simulate(model, [*x[:2], size], [0, interval]).x[-1]
    return x


def all_in_one_shipment(model, size, interval, count):
    return lv.simulate(model, [*AT_REST, size * count], [0, interval * count]).x[-1]


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_newcomer_fuse", [as_if_the_ancestor_stood_still], "They should be level"),
    ("check_newcomer_fuse", [lambda arriving: 0.0], "long enough"),
    ("check_newcomer_asymmetry", [lv.GLV([2, 5, 7.8], ONE_WAY.T)], "transposed"),
    ("check_newcomer_asymmetry", [lv.GLV([2, 5, 7.8], -ONE_WAY)], "three competitors"),
    ("check_newcomer_asymmetry", [lv.GLV([2, 5, 1.8], ONE_WAY)], "assumption 2"),
    ("check_newcomer_asymmetry", [lv.GLV([1, 1.5, 1.5], LESS_OVERLAP)], "assumption 3"),
    ("check_newcomer_asymmetry", [lv.GLV([1, 1.5, 1.5], SYMMETRIC)], "real part +"),
    ("check_newcomer_scar", [pest(), 0.001], "none lost"),
    ("check_newcomer_scar", [pest(row=(0, 0, -5), column=(0, 0, 0)), 1], "its column"),
    ("check_newcomer_scar", [pest(r=1), 1], "a negative r"),
    ("check_newcomer_quarantine", [replaces_what_was_left], "Shipment 2"),
    ("check_newcomer_quarantine", [all_in_one_shipment], "Shipment 2"),
]
