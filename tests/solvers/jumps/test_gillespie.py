import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from chains import (
    FALSE_ALARM,
    LOGISTIC_TABLE,
    assert_distribution,
    assert_mean,
    assert_share,
    evolve,
    generator,
    logistic_reactions,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lvlib as lv

LOGISTIC = lv.ReactionNetwork(logistic_reactions(0.2))
HUNT = lv.ReactionNetwork([("H -> 2 H", 1), ("H + L -> 2 L", 0.1), ("L ->", 1)])
RUNS = 10_000


def sample(reactions, x0, t, runs=RUNS, **options):
    return lv.gillespie(lv.ReactionNetwork(reactions), x0, t, runs, **options)


def test_linear_births_and_deaths_have_their_moments():
    b, d, t = 0.5, 0.6, np.arange(11)
    N = sample([("N -> 2 N", b), ("N ->", d)], [30], t)["N"]
    growth = np.exp((b - d) * t)
    assert_mean(N, 30 * growth)
    assert_mean((N - 30 * growth) ** 2, 30 * (b + d) / (b - d) * growth * (growth - 1))


def test_batch_arrivals_have_their_moments():
    t = np.arange(8)
    N = sample([("-> 7 N", 2), ("N ->", 0.5)], [0], t)["N"]
    mean = 7 * 2 * (1 - np.exp(-0.5 * t)) / 0.5
    assert_mean(N, mean)
    assert_mean((N - mean) ** 2, mean + 7 * 6 * 2 * (1 - np.exp(-t)))


def test_a_species_that_is_only_a_product_collects_the_dead():
    runs = sample([("N -> dead", 0.3)], {"dead": 0, "N": 12}, [0, 2])
    assert (runs.x.sum(axis=2) == 12).all()
    assert_distribution(runs["dead"][:, 1], stats.binom.pmf(range(13), 12, 1 - np.exp(-0.6)))
    assert (runs.extinction_time[:, 1] == 0).all()


def test_a_network_of_high_order_follows_its_master_equation():
    reactions = [("2 A -> B", 0.05), ("B -> 2 A", 0.4), ("2 A + B -> 4 A", 0.01), ("3 A ->", 0.002)]

    def events(A, B):
        return [
            ((-2, 1), 0.05 * A * (A - 1)),
            ((2, -1), 0.4 * B + 0.01 * A * (A - 1) * B),
            ((-3, 0), 0.002 * A * (A - 1) * (A - 2)),
        ]

    p = evolve(generator(events, 15, 7)[0].toarray(), 15 * 8, [0, 3])[-1]
    x = sample(reactions, [15, 0], [0, 3]).x
    assert x.min() == 0
    assert_distribution(x[:, 1] @ [8, 1], p)


@pytest.mark.parametrize("r", LOGISTIC_TABLE)
def test_the_logistic_table(r):
    mean, extinct, alive, late = map(float, LOGISTIC_TABLE[r])
    runs = sample(logistic_reactions(r), [1], [0, 60, 90, 100], averages=True)
    N = runs["N"][:, -1]
    assert_mean(N, mean)
    assert_share(N == 0, extinct)
    assert_mean(N[N > 0], alive)
    assert_mean(runs.averages[:, 1, 0], late)


def test_extinction_times_are_those_of_the_last_of_five_lifetimes():
    runs = sample([("N ->", 2)], [5], [10, 1e9])
    lifetimes = runs.extinction_time[:, 0] - 10
    assert stats.kstest(lifetimes, lambda t: (1 - np.exp(-2 * t)) ** 5).pvalue > FALSE_ALARM
    assert (runs.events == 5).all()


def test_only_the_first_extinction_is_recorded():
    runs = sample([("N ->", 1), ("-> N", 1)], [1], [0, 50], runs=3)
    path = runs.path(2)
    empty = path.t[path["N"] == 0]
    assert len(empty) > 2
    assert runs.extinction_time[2, 0] == empty[0]


@pytest.mark.parametrize("reactions", [[("2 N ->", 1)], [("N ->", 0)], []])
def test_with_nothing_to_fire_the_state_stays(reactions):
    network = lv.ReactionNetwork(reactions, names=["N"])
    runs = lv.gillespie(network, [1], [0, 1, 1e300], runs=40, averages=True)
    assert (runs.x == 1).all()
    assert (runs.averages == 1).all()
    assert np.isinf(runs.extinction_time).all()
    assert runs.path(-1).t.tolist() == [0, 1e300]


def test_a_single_output_time_gives_the_start():
    runs = lv.gillespie(HUNT, [3, 0], [0], runs=2, averages=True)
    assert runs.x.tolist() == [[[3, 0]]] * 2
    assert runs.averages.shape == (2, 0, 2)


def test_output_times_do_not_affect_the_events():
    fine = lv.gillespie(LOGISTIC, [1], np.arange(401) / 4, runs=300)
    picked = [0, 1, 1, 2, 37, 400]
    uneven = lv.gillespie(LOGISTIC, [1], fine.t[picked] + 1900, runs=300)
    assert_array_equal(uneven.x, fine.x[:, picked])
    assert_array_equal(uneven.extinction_time, fine.extinction_time + 1900)


def test_states_averages_and_extinctions_agree_with_the_path():
    t = np.array([-2, -1.999, 0, 0, 0.3, 4, 11])
    runs = lv.gillespie(HUNT, [10, 10], t, runs=600, averages=True, limit=300)
    assert 0 < runs.diverged.sum() < 600
    for run in range(0, 600, 13):
        path = runs.path(run)
        assert len(path.t) == runs.events[run] + 2 - runs.diverged[run]
        moves = np.diff(path.x[: runs.events[run] + 1], axis=0)
        assert {tuple(move) for move in moves} <= {(1, 0), (-1, 1), (0, -1)}
        lasted = np.where(t <= runs.stop_time[run], 1, np.nan)[:, None]
        assert_array_equal(runs.x[run], lasted * path.x[np.searchsorted(path.t, t, "right") - 1])
        assert_array_equal(runs.end_state[run], path.x[-1])
        ends = np.append(path.t[1:], np.inf)
        for k in (0, 1, 3, 4, 5):
            held = np.clip(ends, t[k], t[k + 1]) - np.clip(path.t, t[k], t[k + 1])
            average = lasted[k + 1] * (held @ path.x) / held.sum()
            assert_allclose(runs.averages[run, k], average, rtol=1e-9)
        assert_array_equal(runs.averages[run, 2], runs.x[run, 2])
        zeros = [path.t[column == 0].min(initial=np.inf) for column in path.x.T]
        assert_array_equal(runs.extinction_time[run], zeros)


def test_an_explosion_stops_at_the_limit_and_the_other_runs_go_on():
    runs = sample([("N -> 2 N", 2), ("N ->", 1)], [1], [0, 1e6], limit=200)
    assert_share(runs.diverged, 0.5)
    assert_array_equal(runs["N"][:, 1], np.where(runs.diverged, np.nan, 0))
    assert_array_equal(runs.end_state[:, 0], 201 * runs.diverged)
    assert "passed the limit" in repr(runs)


def test_an_explosion_in_finite_time_is_timed():
    runs = sample([("2 N -> 3 N", 1)], [2], [5, 100], runs=2000, limit=1000)
    assert_mean(runs.divergence_time, 5 + 1 - 1 / 1000)


def test_no_run_is_stopped_by_default():
    N = sample([("N -> 2 N", 1)], [1000], [0, 8], runs=8)["N"]
    assert N.dtype == np.int64
    assert_mean(N[:, 1], 1000 * np.exp(8))
    N = sample([("N -> 2 N", 1), ("2 N -> N", 1 / 3e6)], [2e6], [0, 0.5], runs=8)["N"]
    assert_mean(N[:, 1], 3e6 / (1 + 0.5 * np.exp(-0.5)))


@pytest.mark.parametrize(
    ("reactions", "x0", "runs"),
    [
        ([("N -> 2 N", 1)], [1], 1000),
        ([("N -> 2 N", "1.1*N"), ("N ->", 1)], [5000], 8),
        ([("2 N -> 3 N", 1)], [2], 1),
        ([("H -> 2 H", 1), ("H + L -> 2 L", 0.1), ("L ->", 1)], [10, 10], 100),
        ([("N -> 2 N", 1), ("2 N -> N", 1e-9)], [1e9], 1000),
        ([("-> 1000000000 N", 1e4)], [0], 1),
    ],
)
def test_runs_that_could_never_finish_are_refused(reactions, x0, runs):
    with pytest.raises(ValueError, match="limit"):
        sample(reactions, x0, [0, 1000], runs)


def test_a_large_population_that_chance_will_soon_still_is_not_refused():
    drift = [("A + B -> 2 A", 1e-5), ("A + B -> 2 B", 2e-5)]
    assert not sample(drift, [20_000, 80_000], [0, 1e15], runs=100)["A"][:, 1].any()


@pytest.mark.parametrize(("runs", "threads"), [(700, 2), (700, 7), (33, 2), (5, 1), (1, 4)])
def test_a_run_depends_only_on_the_seed_and_its_number(runs, threads):
    def results(runs, threads):
        got = lv.gillespie(HUNT, [10, 10], range(9), runs, 5, averages=True, threads=threads)
        return got.x, got.averages, got.extinction_time, got.events

    for some, all_ in zip(results(runs, threads), results(700, 1), strict=True):
        assert_array_equal(some, all_[:runs])


def test_different_seeds_share_no_runs():
    seeds = [0, 1, 2, 1001, 2**32 + 1, 2**64 + 1, None, None]
    times = [sample([("N ->", 1)], [3], [0, 1e3], 1000, seed=s).extinction_time for s in seeds]
    assert np.unique(times).size == 8000


def test_a_fresh_seed_is_kept_and_a_result_can_be_saved():
    runs = pickle.loads(pickle.dumps(lv.gillespie(LOGISTIC, [5], [0, 9], 3, seed=None)))
    again = lv.gillespie(LOGISTIC, [5], [0, 9], 3, seed=runs.seed)
    assert_array_equal(runs.path(1).t, again.path(1).t)


def test_memory_does_not_grow_with_the_events():
    lv.gillespie(LOGISTIC, [20], [0, 1], runs=1)
    tracemalloc.start()
    runs = lv.gillespie(LOGISTIC, [20], [0, 10_000], runs=100, averages=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < runs.events.sum() / 10


def test_endless_work_shows_progress_and_can_be_interrupted(interrupt_soon, capsys):
    restless = [("A -> B", 1), ("B -> A", 1)]
    sample(restless, [1, 0], [0, 1], runs=1)
    before = set(threading.enumerate())
    interrupt_soon()
    with pytest.raises(KeyboardInterrupt):
        sample(restless, [1, 0], [0, 1e14], threads=2)
    assert "gillespie" in capsys.readouterr().err
    assert not [t for t in set(threading.enumerate()) - before if "ThreadPool" in t.name]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"network": lv.GLV([1], [[-1]])}, TypeError, "from_glv"),
        ({"x0": {"h": 1, "L": 1}}, ValueError, "count for 'h', .* Did you mean 'H'"),
        ({"x0": {"H": 1}}, ValueError, r"reactions\[1\]:\n    H \+ L -> 2 L\n        \^"),
        ({"x0": [1.5, 1]}, ValueError, "count of 'H' in x0 must be a whole number"),
        ({"x0": [1, -1]}, ValueError, "count of 'L' in x0 must be a whole number"),
        ({"x0": [1]}, ValueError, "2 species"),
        ({"x0": [1, 2e6], "limit": 1e6}, ValueError, "'L' starts at 2,000,000, above the limit"),
        ({"t": 100}, ValueError, "output times"),
        ({"t": [1, 0]}, ValueError, "sorted"),
        ({"t": [-1e308, 1e308]}, ValueError, "span"),
        ({"runs": 0}, ValueError, "runs must be a whole number from 1"),
        ({"runs": 10**13}, ValueError, "GB of memory"),
        ({"seed": 0.5}, TypeError, "seed must be an integer"),
        ({"seed": -1}, ValueError, "seed must be zero or positive"),
        ({"threads": 0}, ValueError, "threads"),
        ({"limit": np.inf}, ValueError, "limit must be finite"),
        ({"stop_when": "H"}, ValueError, "not a condition"),
        ({"stop_when": "Q < 1"}, ValueError, "Q is not in the model"),
        ({"stop_when": True}, TypeError, "stop_when"),
        ({"averages": 500}, TypeError, "True or False"),
        ({"network": lv.ReactionNetwork([("H + L ->", 1e300)])}, ValueError, "overflow"),
    ],
)
def test_bad_requests(change, error, message):
    with pytest.raises(error, match=message):
        lv.gillespie(**{"network": HUNT, "x0": [5, 5], "t": [0, 1]} | change)


def test_bad_questions_to_a_result():
    runs = lv.gillespie(HUNT, [5, 5], [0, 1], runs=2)
    with pytest.raises(KeyError, match="'H', 'L'"):
        runs["hare"]
    with pytest.raises(AttributeError, match="averages=True"):
        runs.averages  # noqa: B018
    with pytest.raises(ValueError, match="from 0 to 1"):
        runs.path(2)


def test_indexing_runs_by_number_points_to_their_array():
    runs = lv.gillespie(lv.ReactionNetwork([("N ->", 1)]), [1], [0, 1], runs=2)
    with pytest.raises(TypeError, match=r"arrays \.t and \.x"):
        runs[0]


@pytest.mark.parametrize("runs", [1, 3])
@pytest.mark.parametrize("outputs", [2, 50, 5000])
def test_a_run_is_the_same_alone_as_in_a_crowd(runs, outputs):
    """Few runs have a kernel of their own. These die out, come back, and pass the limit."""
    reactions = [("X -> 2 X", 1), ("X + Y -> 2 Y", 0.02), ("Y ->", 1), ("3 Y -> Y", 1e-6)]
    network = lv.ReactionNetwork([*reactions, ("-> X", 0.05)])
    t, options = np.linspace(0, 200, outputs), {"averages": True, "limit": 3000}
    few, many = (lv.gillespie(network, [50, 50], t, n, **options) for n in (runs, 20))
    assert few.diverged.any()
    assert np.isfinite(few.extinction_time).any()
    for name in ("x", "averages", "events", "extinction_time", "divergence_time", "end_state"):
        np.testing.assert_array_equal(getattr(few, name), getattr(many, name)[:runs])
