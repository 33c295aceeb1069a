import lvlib as lv


def first_capacity(r, d0, needed, last_death):
    """The smallest K whose mean life, with the last death at this rate, is as needed."""
    for K in range(2, 200):
        events = [("N -> 2 N", r + d0), ("2 N -> N", r / K), ("N ->", d0 + r / K)]
        q = lv.MasterEquation(lv.ReactionNetwork(events), 5 * K + 200).quasi_stationary()
        if 1 / (last_death(r / K) * q[1]) >= needed:
            return K


def lasts_that_long_on_average(r, d0):
    return first_capacity(r, d0, 1000, lambda c: d0 + c)


def last_death_by_crowding_only(r, d0):
    return first_capacity(r, d0, 99_500, lambda c: c)


def reserves(moves, lone_death=1 / 4):
    events = [(f"{i} -> 2 {i}", 1) for i in "ABC"]
    events += [(f"2 {i} -> {i}", 1 / 4) for i in "ABC"]
    events += [(f"{i} ->", lone_death) for i in "ABC"]
    return lv.ReactionNetwork(events + moves)


def every_way(moving):
    return [(f"{i} -> {j}", moving) for i in "ABC" for j in "ABC" if i != j]


def no_lone_death(moving):
    return reserves(every_way(moving), lone_death=0)


def one_way_round(moving):
    return reserves([(f"{i} -> {j}", moving) for i, j in ("AB", "BC", "CA")])


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_busy_shortfall", [lambda r, d0, K: 2], "No colony fails here"),
    ("check_busy_shortfall", [lambda r, d0, K: 1], "d0 = 1 "),
    ("check_busy_shortfall", [lambda r, d0, K: r + d0], "r = 0.5"),
    ("check_viable", [lasts_that_long_on_average], "risk in a thousand years"),
    ("check_viable", [last_death_by_crowding_only], "d0 = 0.4"),
    ("check_viable", [lambda r, d0: 100], "more than enough"),
    ("check_viable", [lambda r, d0: 11.5], "whole number"),
    ("check_reserves", [no_lone_death], "rates of deaths"),
    ("check_reserves", [one_way_round], "rates of leaving"),
]
