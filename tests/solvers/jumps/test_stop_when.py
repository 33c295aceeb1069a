import pickle

import numpy as np
import pytest
from chains import FALSE_ALARM, assert_mean, assert_share, generator
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.sparse.linalg import spsolve

import lvlib as lv

HUNT = lv.ReactionNetwork([("H -> 2 H", 1), ("H + L -> 2 L", 0.25), ("L ->", 1)])
DRIFT = lv.CooperativeVoter(np.zeros((2, 2)), names=["A", "B"])


def test_the_first_extinction_solves_the_backward_equations():
    def events(H, L):
        return [((1, 0), H), ((-1, 1), H * L / 4), ((0, -1), L)]

    matrix, states = generator(events, 60, 60)
    both = np.flatnonzero(states.all(axis=1))
    backward = -matrix[both][:, both].T.tocsc()
    into_no_prey = matrix[np.flatnonzero(states[:, 0] == 0)][:, both].sum(axis=0)
    start = states[both].tolist().index([4, 4])
    runs = lv.gillespie(HUNT, [4, 4], [0, 1e6], 20_000, stop_when="H < 1 or L < 1")
    assert_mean(runs.stop_time, spsolve(backward, np.ones(both.size))[start])
    assert_share(runs.end_state[:, 0] == 0, spsolve(backward, into_no_prey)[start])
    assert_array_equal(runs.stop_time, runs.extinction_time.min(axis=1))
    assert np.isnan(runs.x[:, 1]).all()
    assert not runs.diverged.any()
    assert "20,000 met stop_when" in repr(runs)


@pytest.mark.parametrize("condition", ["N <= 0 or N >= top", "log(N + 0.5) > log(top) or 1/N > 2"])
def test_the_gamblers_ruin(condition):
    network = lv.ReactionNetwork([("N -> 2 N", "N*top/8"), ("N ->", 1)], top=10)
    runs = lv.gillespie(network, [2], [0, 1e6], 5000, stop_when=condition)
    assert set(runs.end_state[:, 0]) == {0, 10}
    assert_share(runs.end_state[:, 0] == 10, (1 - 0.8**2) / (1 - 0.8**10))


@pytest.mark.parametrize(("rate", "clock"), [(1, lambda t: t - 3), ("2*t", lambda t: t**2 - 9)])
def test_the_fifth_arrival_has_a_gamma_law(rate, clock):
    runs = lv.gillespie(lv.ReactionNetwork([("-> N", rate)]), [0], [3, 99], stop_when="N >= 5")
    assert stats.kstest(clock(runs.stop_time), stats.gamma(5).cdf).pvalue > FALSE_ALARM


def test_a_condition_on_the_time_is_met_between_events():
    network = lv.ReactionNetwork([("N ->", 1)])
    runs = lv.gillespie(network, [3], [1, 1.5, 3, 99], 2000, stop_when="t > 2 and N < 2")
    at_once = np.isclose(runs.stop_time, 2, rtol=1e-12)
    assert_share(at_once, stats.binom.cdf(1, 3, np.exp(-1)))
    assert runs.stop_time.min() >= 2
    path = runs.path(int(at_once.argmax()))
    assert path.t[-1] == pytest.approx(2)
    assert path.x[-1] == path.x[-2]


@pytest.mark.parametrize(
    ("model", "condition", "holds"),
    [
        (HUNT, "min(H, L) < 2 or H*L - H > 40", lambda H, L: min(H, L) < 2 or H * L - H > 40),
        (HUNT, "not 0.2 < H/(H + L) < 0.8", lambda H, L: not 0.2 < H / (H + L) < 0.8),
        (DRIFT, "abs(A - B) > 5", lambda A, B: abs(A - B) > 5),
    ],
)
def test_a_stopped_run_is_the_beginning_of_the_free_one(model, condition, holds):
    request = (model, [5, 5], np.linspace(1, 3, 9), 300)
    free = lv.gillespie(*request, averages=True)
    runs = pickle.loads(pickle.dumps(lv.gillespie(*request, averages=True, stop_when=condition)))
    lasted = np.where(runs.t <= runs.stop_time[:, None], 1, np.nan)[:, :, None]
    assert 0 < np.isfinite(runs.stop_time).sum() < 300
    assert_array_equal(runs.x, lasted * free.x)
    assert_allclose(runs.averages, lasted[:, 1:] * free.averages, rtol=1e-9)
    for run in range(0, 300, 23):
        whole, path = free.path(run), runs.path(run)
        last = next((k for k, x in enumerate(whole.x) if holds(*x)), len(whole.x) - 1)
        assert_array_equal(path.x, whole.x[: last + 1])
        assert_array_equal(runs.end_state[run], whole.x[last])
        assert min(runs.stop_time[run], 3) == pytest.approx(whole.t[last])


@pytest.mark.parametrize(("model", "condition"), [(HUNT, "H > 1"), (DRIFT, "A > 1")])
def test_a_condition_that_holds_at_the_start(model, condition):
    runs = lv.gillespie(model, [5, 5], [2, 3], 3, stop_when=condition)
    assert_array_equal(runs.x, [[[5, 5], [np.nan] * 2]] * 3)
    assert_array_equal(runs.stop_time, 2)
    assert runs.path(0).t.tolist() == [2]


def test_a_condition_bounds_a_population_that_would_grow_for_ever():
    network = lv.ReactionNetwork([("N -> 2 N", 1)])
    runs = lv.gillespie(network, [1], [0, 1e3], 200, stop_when="N >= 2e5")
    assert_mean(runs.stop_time, np.log(2e5) + np.euler_gamma)


def test_individuals_cannot_watch_the_clock():
    with pytest.raises(ValueError, match="not the time"):
        lv.gillespie(DRIFT, [5, 5], [0, 9], stop_when="t > 1")
