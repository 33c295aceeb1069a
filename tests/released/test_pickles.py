"""What each release stored still opens, and its seeds still give the same runs."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released.examples_2 import examples

import lvlib as lv

SAY_MORE_NOW = ("searched equilibria", "diagram", "diagram without cycles")


def opened(version):
    return pickle.loads(Path(__file__).with_name(f"version-{version}.pickle").read_bytes())


@pytest.fixture(scope="module", params=[1, 2])
def stored(request):
    return opened(request.param)


@pytest.fixture(scope="module")
def second():
    return opened(2)


@pytest.fixture(scope="module")
def fresh():
    return pickle.loads(pickle.dumps(examples()))


def test_everything_opens_as_what_it_was(stored, fresh):
    assert stored.keys() <= fresh.keys()
    for name in stored:
        assert type(stored[name]) is type(fresh[name])
        # A fit's intervals stay as they were stored.
        if name not in SAY_MORE_NOW and not isinstance(stored[name], lv.Fit):
            assert repr(stored[name]) == repr(fresh[name])


def test_stored_equilibria_are_still_those_of_a_search(second, fresh):
    old, new = (side["searched equilibria"] for side in (second, fresh))
    assert repr(old).splitlines()[:-1] == repr(new).splitlines()[:-1]
    assert (old.complete, new.complete) == (False, True)


@pytest.mark.parametrize("name", ["diagram", "diagram without cycles"])
def test_a_stored_diagram_is_whole(second, fresh, name):
    old, new = second[name], fresh[name]
    assert repr(new).startswith(repr(old))
    assert len(old.to_frame()) == sum(branch.values.size for branch in old.branches)
    (band,), (same,) = old.cycles, new.cycles
    assert 7 / 3 - 1e-9 < band.values[0] < 2.35  # that release stopped short of the Hopf point
    assert_allclose(band.high[-1], same.high[-1], rtol=2e-3)
    assert old.plot().collections


@pytest.mark.parametrize(
    ("version", "name", "line"),
    [
        (1, "fit", "r[yeast]             1.025     0.022  0.968 to 1.08"),
        (2, "fit", "x0[yeast]            1.946     0.069  1.78 to 2.13"),
        (2, "fit of experiments", "K             201.6       4.5  192 to 212"),
    ],
)
def test_a_stored_fit_keeps_its_numbers_and_gains_the_rest(fresh, version, name, line):
    old, new = opened(version)[name], fresh[name]
    kept = {key: repr(value) for key, value in vars(old).items() if not key.startswith("_")}
    assert line in repr(old)
    assert {key: repr(getattr(old, key)) for key in kept} == kept
    assert old.parameters == pytest.approx(new.parameters, rel=1e-6)
    assert (old.aic, old.sigma) == pytest.approx((new.aic, new.sigma), rel=1e-6)
    assert_allclose(old.band([2.5], 0), new.band([2.5], 0), rtol=1e-4)
    assert repr(pickle.loads(pickle.dumps(old))) == repr(old)


@pytest.mark.parametrize(
    ("name", "x0"),
    [("glv", [1, 2]), ("seasonal", [1]), ("ratio", [8, 5]), ("network", [3]), ("voter", [0.5] * 2)],
)
def test_a_stored_model_runs(stored, fresh, name, x0):
    assert_array_equal(*(lv.simulate(side[name], x0, [0, 1]).x for side in (stored, fresh)))


@pytest.mark.parametrize("name", ["events", "individuals"])
def test_a_stored_ensemble_replays_the_same_events(stored, fresh, name):
    assert_array_equal(stored[name].x, fresh[name].x)
    assert_array_equal(stored[name].path(1).t, fresh[name].path(1).t)
    assert_array_equal(stored[name].path(1).x[-1], stored[name].x[1, -1])


@pytest.mark.parametrize("name", ["events", "individuals"])
def test_a_stored_ensemble_says_how_its_runs_ended(stored, fresh, name):
    assert_array_equal(stored[name].stop_time, fresh[name].stop_time)
    assert_array_equal(stored[name].end_state, fresh[name].end_state)


def test_seeds_give_the_same_runs(stored, fresh):
    assert_array_equal(lv.gillespie(stored["network"], [3], range(4), 3).x, stored["events"].x)
    assert_array_equal(stored["sites"].sites, fresh["sites"].sites)
    assert_allclose(stored["noisy"].x, fresh["noisy"].x, rtol=1e-12)
    assert_allclose(stored["fields"].cavity, fresh["fields"].cavity, rtol=1e-12)


def test_stored_results_keep_their_methods(stored, fresh):
    for use in (
        lambda side: side["fit"].predict([2.5]).x,
        lambda side: side["fit"].bootstrap(3).parameters["r[yeast]"],
        lambda side: side["bootstrap"].band([10]),
        lambda side: side["master equation"].mean_extinction_time(1),
    ):
        assert_allclose(use(stored), use(fresh), rtol=1e-6)


@pytest.mark.parametrize(("name", "x0"), [("equations", [1, 1]), ("text rates", [3])])
def test_a_stored_text_runs(second, fresh, name, x0):
    assert_array_equal(*(lv.simulate(side[name], x0, [0, 1]).x for side in (second, fresh)))


def test_stored_events_with_text_rates_replay(second, fresh):
    assert_array_equal(second["text events"].x, fresh["text events"].x)
    assert_array_equal(second["text events"].path(1).x[-1], second["text events"].x[1, -1])


def test_a_stored_fit_of_several_experiments_keeps_its_methods(second, fresh):
    for use in (
        lambda side: side["fit of experiments"].predict([2.5], experiment=1).x,
        lambda side: side["fit of experiments"].bootstrap(3).parameters["K"],
    ):
        assert_allclose(use(second), use(fresh), rtol=1e-6)


def test_stored_equations_keep_a_text_that_is_now_refused():
    """This is what release 0.2.0 writes for such a model, in protocol 0."""
    stored = (
        b"clvlib.models.equations\nEquations\np0\n(VN' = r*N - 1 if t > 1 else 0\np1\n"
        b"(dp2\nVr\np3\nF2.0\nstp4\nRp5\n."
    )
    model = pickle.loads(pickle.dumps(pickle.loads(stored).replace(r=3)))
    assert type(model) is lv.Equations
    assert [model.rhs(t, [1]) for t in (0, 2)] == [0, 2]
