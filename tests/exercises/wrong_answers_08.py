import math

import numpy as np

import lvlib as lv


def when_the_curve_reaches_one(N0, d0):
    return np.log(N0) / d0


def forgets_the_rate(N0, d0):
    return sum(1 / N for N in range(1, N0 + 1))


def plain_poisson(N, K):
    return K**N * np.exp(-K) / math.factorial(N)


def with_deaths_as_n_squared(N, K):
    return K**N / (N * math.factorial(N))


def by_the_rule(b0, d0, K):
    return math.ceil(np.log(0.05) / np.log(d0 / b0))


def rule_not_rounded(b0, d0, K):
    return np.log(0.05) / np.log(d0 / b0)


def fills_the_reserve(b0, d0, K):
    return K


def network(born, rate, c, lone_death=True):
    events = [(f"N -> {born} N", rate), ("2 N -> N", c), ("N ->", c * lone_death)]
    return lv.ReactionNetwork(events)


def litters(size, r, K):
    return network(size + 1, r / size, r / K)


def loses_the_parent(size, r, K):
    return network(size, r / size, r / K)


def litters_as_often_as_births(size, r, K):
    return network(size + 1, r, r / K)


def no_lone_death(size, r, K):
    return network(size + 1, r / size, r / K, lone_death=False)


def variance(size, K):
    return (size + 1) * K / 2


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_pure_death", [when_the_curve_reaches_one], "you have 4.605"),
    ("check_pure_death", [forgets_the_rate], "d0 = 0.25"),
    ("check_self_crowding", [plain_poisson], "add up to 0.9502"),
    ("check_self_crowding", [with_deaths_as_n_squared], "flows from 1 to 2"),
    ("check_release", [by_the_rule], "14 founders leave a risk of 5.4%"),
    ("check_release", [rule_not_rounded], "whole number"),
    ("check_release", [fills_the_reserve], "more than you need"),
    ("check_litters", [loses_the_parent, variance], "adds 2 to the count"),
    ("check_litters", [litters_as_often_as_births, variance], "your trend"),
    ("check_litters", [no_lone_death, variance], "trend at N = 1 "),
    ("check_litters", [litters, lambda size, K: K], "predict a variance of 400"),
    ("check_litters", [litters, lambda size, K: size * K / 2], "the deaths spread"),
]
