import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lvlib as lv


def test_a_species_can_arrive_from_zero():
    run = lv.simulate(lambda t, x: 2 - x, [0], np.linspace(0, 5, 11), names=["gulls"])
    assert_allclose(run["gulls"], 2 * (1 - np.exp(-run.t)), rtol=1e-8)


def test_a_function_may_scribble_on_its_argument():
    def decay(t, x):
        x *= -1
        return x

    assert lv.simulate(decay, [1], [0, 1]).x[-1, 0] == pytest.approx(math.exp(-1), rel=1e-8)


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda t, x: -1 if x[0] > 0 else 0, [1, 0.5, 0]),
        (lambda t, x: -math.sqrt(x[0]), [1, 0.5625, 0]),
    ],
)
def test_a_species_can_be_driven_to_zero_and_stay(f, expected):
    assert_allclose(lv.simulate(f, [1], [0, 0.5, 3]).x[:, 0], expected, rtol=1e-8)


def test_going_below_zero_is_an_error_with_its_time():
    with pytest.raises(ValueError, match="'cod' below zero at about t = 2,"):
        lv.simulate(lambda t, x: [-1], [2], [0, 5], names=["cod"])


def test_overflow_in_plain_python_is_a_blow_up():
    with pytest.raises(lv.BlowUpError) as caught:
        lv.simulate(lambda t, x: [math.exp(x[0])], [0], [0, 2])
    assert caught.value.time == pytest.approx(1, rel=1e-7)


def test_a_rate_that_becomes_nan_is_not_called_a_blow_up():
    with pytest.raises(ValueError, match="cannot get past t = 1,"):
        lv.simulate(lambda t, x: np.sqrt(1 - t) * x, [1], [0, 2])


@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda x: x, TypeError, r"f\(t, x\), but this one takes \(x\)"),
        (lambda t, x: None, TypeError, "must hold real numbers, but got None"),
        (lambda t, x: [1, 2, 3], ValueError, "2 species, but has 3"),
        (lambda t, x: [1, np.nan], ValueError, "must be finite"),
        (lambda t, x: x if t < 0.5 else None, ValueError, "returned None"),
        (lambda N, t: N * (1 - N), TypeError, "must take the time first"),
        (lambda y, s: [y[0], y[1]], (TypeError, IndexError), "time first"),
    ],
)
def test_a_faulty_function_is_explained(f, error, message):
    with pytest.raises(error, match=message):
        lv.simulate(f, [1, 1], [0, 1])


def test_a_species_that_started_at_zero_keeps_its_relative_accuracy():
    def f(t, x):
        return (t < 1) - x if t < 40 else x * (1 - x)

    run = lv.simulate(f, [0], [0, 1, 40, 200], jumps=[1, 40])
    peak = 1 - math.exp(-1)
    assert_allclose(run.x[:, 0], [0, peak, peak * math.exp(-39), 1], rtol=1e-8)


def test_a_trickle_is_followed_beside_a_huge_population():
    run = lv.simulate(lambda t, x: [0, x[1] + 1e-6], [1e6, 0], [0, 10])
    assert run.x[-1, 1] == pytest.approx(1e-6 * math.expm1(10), rel=1e-8)


@pytest.mark.parametrize("x0", [0, 1])
@pytest.mark.parametrize("jumps", [(), [50]])
@pytest.mark.parametrize(
    ("inflow", "end"),
    [(lambda t: t > 50, 1 - math.exp(-2)), (lambda t: max(0, t - 50), 1 + math.exp(-2))],
    ids=["jump", "kink"],
)
def test_immigration_that_begins_when_the_species_is_all_but_gone(x0, jumps, inflow, end):
    run = lv.simulate(lambda t, x: inflow(t) - x, [x0], [0, 52], jumps=jumps)
    assert run.x[-1, 0] == pytest.approx(end, rel=1e-8)


@pytest.mark.parametrize("x0", [0, 1e-30])
def test_a_dose_given_to_a_mere_trace_is_not_a_blow_up(x0):
    run = lv.simulate(lambda t, x: 2000 * (1 < t % 24 < 1.05) - 1.5 * x, [x0], [0, 50])
    assert run.x[-1, 0] == pytest.approx(2000 / 1.5 * math.expm1(0.075) * math.exp(-1.5), rel=1e-7)


def test_a_switch_that_chatters_is_explained_instead_of_hanging():
    with pytest.raises(ValueError, match="make the switch smooth"):
        lv.simulate(lambda t, x: x * (1 - x) - 0.3 * (x > 0.5), [1], [0, 40])


def fished(opens, closes):
    return lambda t, x: 0.5 * x * (1 - x / 100) - (4 * x if opens < t % 1 < closes else 0)


def after_fishing(opens, closes, years):
    """The logistic equation is linear in 1/x, within each season."""
    y = 1 / 100
    for r, length in [(0.5, opens), (-3.5, closes - opens), (0.5, 1 - closes)] * years:
        y = 0.005 / r + (y - 0.005 / r) * math.exp(-r * length)
    return 1 / y


@pytest.mark.parametrize("outputs", [2, 51, 501])
def test_no_fishing_season_is_stepped_over(outputs):
    run = lv.simulate(fished(0.7, 0.8), [100], np.linspace(0, 50, outputs))
    assert after_fishing(0.7, 0.8, 50) == pytest.approx(18.1055, abs=5e-5)
    assert run.x[-1, 0] == pytest.approx(after_fishing(0.7, 0.8, 50), rel=1e-6)


def test_a_season_briefer_than_the_probes_is_found_if_it_recurs():
    run = lv.simulate(fished(0.7, 0.7005), [100], [0, 20])
    assert run.x[-1, 0] == pytest.approx(after_fishing(0.7, 0.7005, 20), rel=1e-6)


@pytest.mark.parametrize("outputs", [2, 101])
@pytest.mark.parametrize("opens", [3, 61.3, 99.98])
def test_a_lone_pulse_of_a_ten_thousandth_of_the_run_is_felt(opens, outputs):
    t = np.linspace(0, 100, outputs)
    run = lv.simulate(lambda t, x: [100.0 * (opens < t < opens + 0.01)], [1], t)
    assert run.x[-1, 0] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("opens", np.random.default_rng(1).uniform(1, 98, 6))
@pytest.mark.parametrize("kind", ["in time", "in state", "stiff"])
def test_a_lone_pulse_as_long_as_a_gap_is_felt(kind, opens):
    def f(t, x):
        clock = x[1] if kind == "in state" else t
        return [100.0 * (opens < clock < opens + 0.01), 1, (kind == "stiff") * 1e6 * (x[1] - x[2])]

    run = lv.simulate(f, [1, 0, 0], np.linspace(0, 100, 10_001))
    assert run.x[-1, 0] == pytest.approx(2, rel=1e-6)


def test_a_species_returns_from_underflow_in_a_heteroclinic_cycle():
    A, t = -np.array([[1, 0.5, 2], [2, 1, 0.5], [0.5, 2, 1]]), np.linspace(0, 6000, 61)
    run = lv.simulate(lambda t, x: x * (1 + A @ x), [0.5, 0.6, 0.1], t)
    assert_allclose(run.x[-1], [0, 1, 0], atol=1e-9)
    assert run.log_x.min() < -2000
    exact = lv.simulate(lv.GLV([1, 1, 1], A), [0.5, 0.6, 0.1], t, 1e-12)
    assert_allclose(run.log_x, exact.log_x, rtol=1e-5, atol=1e-5)


def test_a_long_decline_keeps_its_logarithm():
    run = lv.simulate(lambda t, x: [-x[0], x[0]], [1e-280, 1], [0, 1e6])
    assert run.log_x[-1, 0] == pytest.approx(math.log(1e-280) - 1e6, rel=1e-9)


def test_immigration_revives_a_species_from_below_the_range_of_floats():
    run = lv.simulate(lambda t, x: (t > 2000) - x, [1], [0, 1999, 2002])
    assert run.log_x[1, 0] == pytest.approx(-1999, rel=1e-8)
    assert run.x[-1, 0] == pytest.approx(1 - math.exp(-2), rel=1e-8)


def test_stages_that_underflow_together_are_refused_only_if_they_could_return():
    def stages(t, x):
        return [(0.5 if t < 200 else 8) * x[1] - 2 * x[0], x[0] - x[1]]

    start = {"young": 1e-245, "old": 1e-245}
    run = lv.simulate(lambda t, x: stages(0, x), start, [0, 400])
    assert 0 < run.x[-1].max() < 1e-290
    assert np.isnan(run.log_x[-1]).all()
    with pytest.raises(ValueError, match=r"'young' falls below 1e-290.*could grow again"):
        lv.simulate(stages, start, [0, 600])


def test_growth_that_rounding_swamps_is_reported():
    def mutualists(t, state):
        x, y = state
        return [x * (1 - x + y), y * (1 - y + x)]

    with pytest.raises(lv.BlowUpError, match="rounding"):
        lv.simulate(mutualists, [1, 2], [0, 60])


@pytest.mark.parametrize("first", ["N", "voles"])
@pytest.mark.parametrize("second", ["_", "T", "t0", "times"])
def test_the_order_of_odeint_is_caught_for_one_species(first, second):
    f = eval(f"lambda {first}, {second}: 0.5 * {first} * (1 - {first} / 100)")
    with pytest.warns(UserWarning, match="abundances first") as caught:
        lv.simulate(f, [10], [0, 10])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "f",
    [
        lambda t, T: -T,
        lambda _, N: -N,
        lambda x, y: -y,
        lambda T, cells: -cells,
        lambda t, _: -math.exp(-t),
        lambda *arguments: -arguments[1],
    ],
)
def test_a_correct_function_runs_without_a_word(f):
    assert lv.simulate(f, [1], [0, 1]).x[-1, 0] == pytest.approx(math.exp(-1))


def test_an_object_with_names_and_rhs_is_a_model():
    class Stocked:
        names = ("trout",)

        def rhs(self, t, x):
            return [1000 * (5 <= t < 5.001)]

        def jumps_between(self, start, stop):
            return [5, 5.001]

    assert lv.simulate(Stocked(), {"trout": 0}, [0, 100])["trout"][-1] == pytest.approx(1)
