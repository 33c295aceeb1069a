"""Lone runs of one species take their odds from a table, and must be the runs of a crowd."""

from itertools import permutations

import numpy as np
import pytest

import lvlib as lv
from lvlib.solvers.jumps import birth_and_death, lone_runs

BIRTH, DEATH, CROWDING, ARRIVAL = ("N -> 2 N", 1), ("N ->", 0.5), ("2 N -> N", 0.1), ("-> N", 0.2)


def orders(*reactions):
    return [list(order) for order in permutations(reactions)]


def same_alone_as_in_a_crowd(reactions, start, t_end, **options):
    network, t = lv.ReactionNetwork(reactions), np.linspace(0, t_end, 7)
    few, many = (lv.gillespie(network, [start], t, n, averages=True, **options) for n in (3, 8))
    for name in ("x", "averages", "events", "extinction_time", "divergence_time"):
        np.testing.assert_array_equal(getattr(few, name), getattr(many, name)[:3])
    return few


@pytest.fixture
def tables(monkeypatch):
    made = []

    def new_table(*arguments):
        made.append(birth_and_death.new_table(*arguments))
        return made[-1]

    monkeypatch.setattr(lone_runs, "new_table", new_table)
    return made


@pytest.mark.parametrize("reactions", orders(BIRTH, DEATH, CROWDING, ARRIVAL))
def test_dying_out_and_coming_back_with_the_reactions_in_any_order(reactions):
    runs = same_alone_as_in_a_crowd(reactions, 5, 2000)
    assert np.isfinite(runs.extinction_time).all()


@pytest.mark.parametrize("reactions", orders(BIRTH, ("N ->", 1), ("2 N -> N", 0.001)))
def test_dying_out_for_good(reactions, tables):
    assert not same_alone_as_in_a_crowd(reactions, 30, 1e4).x[:, -1].any()
    assert tables[0].totals.size


@pytest.mark.parametrize("reactions", orders(BIRTH, CROWDING, ("N ->", 0)))
def test_a_count_at_which_nothing_can_die(reactions):
    assert same_alone_as_in_a_crowd(reactions, 1, 1000).x.min() == 1


@pytest.mark.parametrize("limit", [200, 5000])
def test_passing_a_limit_within_the_table_or_beyond_it(limit):
    assert same_alone_as_in_a_crowd([BIRTH, DEATH], 50, 100, limit=limit).diverged.all()


@pytest.mark.parametrize("start", [20, 9000])
def test_the_table_follows_a_run_that_leaves_it(start, tables):
    same_alone_as_in_a_crowd([BIRTH, ("2 N -> N", 1 / 4000)], start, 200)
    assert not birth_and_death.holds(tables[0], 4000.0)
    assert birth_and_death.holds(tables[-1], 4000.0)


@pytest.mark.parametrize("other", [("2 N ->", 0.01), ("N -> 3 N", 0.1)])
def test_larger_jumps_have_no_table(other, tables):
    same_alone_as_in_a_crowd([BIRTH, CROWDING, other], 10, 100)
    assert not tables[0].totals.size


def test_a_band_ends_exactly_where_the_rounded_product_would_change_its_mind():
    rng = np.random.default_rng(1)
    totals = 10 ** rng.uniform(-20, 20, 100_000)
    parts = totals * np.append(rng.random(totals.size - 4), [1, 0.5, 0.25, 1e-9])
    least = birth_and_death.least_shares(parts, totals)
    assert (least * totals >= parts).all()
    assert (np.nextafter(least, 0) * totals < parts).all()
    assert (least != parts / totals).any()
