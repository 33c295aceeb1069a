import math
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lvlib as lv

SATURATING = lv.ReactionNetwork([("-> X", "1 + b*X/(5 + X)"), ("X ->", 1)], b=10)
SEASONAL = lv.ReactionNetwork([("X -> 2 X", "X*(1 + sin(3*t))"), ("X ->", 1)])


def arrivals(rate):
    return lv.ReactionNetwork([("-> X", rate)])


@pytest.mark.parametrize(
    ("rate", "start", "end", "mean"),
    [
        ("1 + sin(t)", 0, math.pi, math.pi + 2),
        ("1 + sin(t)", math.pi, 2 * math.pi, math.pi - 2),
        ("2000 if 0.7 < t % 10 < 0.701 else 0", 0, 30, 6),
        ("sqrt(t)", 0, 4, 16 / 3),
        ("exp(-t)", 0, 40, 1),
    ],
)
def test_arrivals_that_change_with_time_are_poisson(rate, start, end, mean):
    counts = lv.gillespie(arrivals(rate), [0], [start, end], runs=10_000).x[:, -1, 0]
    top = int(stats.poisson.isf(0.002, mean))
    expected = np.diff([0, *stats.poisson.cdf(np.arange(top), mean), 1]) * counts.size
    assert stats.chisquare(np.bincount(counts.clip(max=top)), expected).pvalue > 1e-3


def test_event_times_are_those_of_a_steady_rate_on_a_warped_clock():
    steady = lv.gillespie(arrivals(1), [0], [0, 25], runs=3)
    warped = lv.gillespie(arrivals("2*t"), [0], [0, 5], runs=3)
    for run in range(3):
        assert_allclose(warped.path(run).t ** 2, steady.path(run).t, rtol=1e-10)


def test_mass_action_written_as_text_gives_the_same_runs():
    text = lv.ReactionNetwork([("N -> 2 N", "N"), ("2 N -> N", "N*(N - 1)/4"), ("N ->", 0.5)])
    plain = lv.ReactionNetwork([("N -> 2 N", 1), ("2 N -> N", 0.25), ("N ->", 0.5)])
    ours, theirs = (
        lv.gillespie(n, [2], range(9), 300, averages=True, limit=7) for n in (text, plain)
    )
    assert 0 < ours.diverged.sum() < 300
    assert_array_equal(ours.x, theirs.x)
    for name in ("averages", "extinction_time", "divergence_time", "events"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12)


def test_saturating_births_in_all_three_methods():
    exact = lv.MasterEquation(SATURATING, 60)
    assert exact.distribution(0, [0, 200])[-1] @ exact.counts == pytest.approx(5.889889, abs=1e-6)
    ends = lv.gillespie(SATURATING, [0], [0, 30], runs=4000).x[:, -1, 0]
    assert ends.mean() == pytest.approx(5.889889, abs=4 * ends.std() / 4000**0.5)
    assert lv.simulate(SATURATING, [0], [0, 100]).x[-1, 0] == pytest.approx(3 + 14**0.5)


def test_seasonal_births_have_the_mean_of_the_mean_field_and_replay():
    runs = lv.gillespie(SEASONAL, [3], [0, 1], runs=5000, threads=2)
    mean = 3 * math.exp((1 - math.cos(3)) / 3)
    assert runs.x[:, -1].mean() == pytest.approx(mean, abs=4 * runs.x[:, -1].std() / 5000**0.5)
    assert_array_equal(
        lv.gillespie(SEASONAL, [3], [0, 0.3, 1], 50, threads=1).x[:, -1], runs.x[:50, -1]
    )
    assert_array_equal(pickle.loads(pickle.dumps(runs)).path(4999).x[-1], runs.x[-1, -1])


@pytest.mark.parametrize(
    ("reaction", "rate", "message"),
    [
        ("-> X", "3.5 - X", r"reactions\[1\], '-> X', is -0.5 at X = 4"),
        ("-> X", "0.01*(1 - 1.001*sin(t))", r"reactions\[1\], '-> X', is -.* t = 1.526"),
        ("-> X", "1/(X - 2)^2", "is inf at X = 2"),
        ("-> X", "sqrt(1 - t)", r"reactions\[1\].* is nan"),
    ],
)
def test_an_impossible_rate_names_its_reaction(reaction, rate, message):
    network = lv.ReactionNetwork([("X -> X", 0), (reaction, rate)])
    with pytest.raises(ValueError, match=message):
        lv.gillespie(network, [1], [0, 100], runs=10)
    with pytest.raises(ValueError, match="change with time" if "t)" in rate else message):
        lv.MasterEquation(network, 10).distribution(1, [0, 1])


def test_a_reaction_that_takes_more_than_there_is_names_itself():
    with pytest.raises(ValueError, match=r"reactions\[0\], '2 X ->', is 1 at X = 1.*below zero"):
        lv.gillespie(lv.ReactionNetwork([("2 X ->", "X^2")]), [1], [0, 100], runs=10)


@pytest.mark.parametrize(
    ("reaction", "rate", "whole"),
    [
        ("N -> 2 N", "b", "b*N"),
        ("N -> 2 N", "b*(1 - N/50)", "b*(1 - N/50)*N"),
        ("N -> 2 N", "N/50 - b", "(N/50 - b)*N"),
        ("2 N -> N", "b", "b*N*(N - 1)"),
        ("S + I -> 2 I", "b*S", "b*S*I"),
        ("G -> G + M", "b/(1 + M^2)", "b/(1 + M^2)*G"),
        ("N ->", "b if 2000.7 < t < 2000.8 else 0", "(b if 2000.7 < t < 2000.8 else 0)*N"),
        ("N + P -> P", "b*P*(P > 1e9)", "b*P*(P > 1e9)*N"),
    ],
)
def test_a_rate_per_head_as_text_is_refused_with_the_whole_form(reaction, rate, whole):
    with pytest.raises(ValueError, match=re.escape(f'write "{whole}"')):
        lv.ReactionNetwork([(reaction, rate)], b=1)
    assert lv.ReactionNetwork([(reaction, whole)], b=1).parameters == {"b": 1}


@pytest.mark.parametrize(
    "rate", ["N*P/(N + P)", "min(N, P)", "-N*P*log(N/100)", "(1 - exp(-N))*sqrt(P)", "N > 0 < P"]
)
def test_any_rate_that_vanishes_is_accepted(rate):
    network = lv.ReactionNetwork([("N + P -> P", rate)])
    assert network.propensities([0, 3]) == network.propensities([3, 0]) == 0


def test_a_new_parameter_value_may_not_turn_a_rate_into_one_per_head():
    network = lv.ReactionNetwork([("N ->", "h + N")], h=0)
    with pytest.raises(ValueError, match="not zero when a reactant is absent"):
        network.replace({"h": 1})


def test_a_rate_may_be_negative_where_no_run_goes():
    network = lv.ReactionNetwork([("X -> 2 X", "X*(0.3 - 0.1*X)"), ("X ->", 0.1)])
    runs, exact = lv.gillespie(network, [1], [0, 1e4], 5000), lv.MasterEquation(network, 10)
    times = runs.extinction_time[:, 0]
    assert exact.mean_extinction_time(1) == pytest.approx(10 + 10 + 20 / 3)
    assert times.mean() == pytest.approx(80 / 3, abs=4 * times.std() / 5000**0.5)
    assert exact.quasi_stationary()[1:4].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match=r"is -0\.4 at X = 4"):
        exact.distribution(5, [0, 1])


@pytest.mark.parametrize(
    ("rate", "parameters", "message"),
    [
        ("2X", {}, r"(?s)reactions\[0\], '-> X': .*Write 2\*X"),
        ("b*Y", {"b": 1}, "Y has no value"),
        ("X", {"b": 1}, "b has no part"),
    ],
)
def test_a_mistake_in_a_rate_is_explained(rate, parameters, message):
    with pytest.raises(ValueError, match=message):
        lv.ReactionNetwork([("-> X", rate)], **parameters)
