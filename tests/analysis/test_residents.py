"""Invasion is into the residents that the caller meant, on the attractor that they reach."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lvlib as lv

PREY = lv.Equations("N' = N*(1 - N/100) - 0.1*N*P; P' = P*(0.02*N - 0.5)")
CYCLING = lv.Equations(
    "N' = N*(1 - N/6) - N*P/(1 + N) - 0.1*N*Q; P' = 0.5*N*P/(1 + N) - 0.2*P; Q' = Q*(0.1*N - 0.1)"
)
RIVALS = lv.Equations("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); z' = z*(x - 0.5)")


@pytest.fixture(scope="module")
def mean_over_the_cycle():
    def rates(t, u):
        N, P = np.exp(u[:2])
        return [1 - N / 6 - P / (1 + N), 0.5 * N / (1 + N) - 0.2, 0.1 * N - 0.1]

    run = solve_ivp(rates, (0, 600), [0, 0, 0], "DOP853", events=lambda t, u: u[0], rtol=1e-10)
    (times,), (states,) = run.t_events, run.y_events
    return (states[-1, 2] - states[-3, 2]) / (times[-1] - times[-3])


@pytest.mark.parametrize("guess", [1e-6, 49, 1e6])
def test_a_resident_in_the_guess_stays_a_resident(guess):
    assert lv.invasion_rate(PREY, "P", near=[guess, 0]) == pytest.approx(1.5)


def test_a_resident_that_cannot_persist_is_an_error():
    with pytest.raises(ValueError, match="all the residents of the guess"):
        lv.invasion_rate(lv.Equations("N' = -N; P' = P*(N - 1)"), near=[1, 0])


@pytest.mark.parametrize("t_max", [None, 1, 500])
@pytest.mark.parametrize("digits", [7, 16])
def test_residents_leave_an_unstable_equilibrium(mean_over_the_cycle, t_max, digits):
    at = np.round([2 / 3, 40 / 27, 0], digits)
    rate = lv.invasion_rate(CYCLING, "Q", at=at, t_max=t_max)
    assert rate == pytest.approx(mean_over_the_cycle, rel=2e-3)


@pytest.mark.parametrize("start", [1e-30, 1e-6, 1e9])
def test_a_short_run_is_made_longer(start):
    assert lv.invasion_rate(PREY, at=[start, 0], t_max=2) == pytest.approx(1.5)


def test_a_short_run_that_cannot_be_made_longer_is_an_error():
    model = lv.Equations("N' = N*(1 + sin(2*pi*t) - N); P' = P*(N - 0.5)")
    with pytest.raises(ValueError, match="longer t_max"):
        lv.invasion_rate(model, at=[1e-30, 0], t_max=30)
    assert lv.invasion_rate(model, at=[1e-30, 0], t_max=300) == pytest.approx(0.5, rel=1e-4)


def test_a_tally_that_affects_nothing_need_not_settle():
    model = lv.Equations("N' = N*(1 - N); catch' = N; P' = P*(N - 0.5)")
    assert lv.invasion_rate(model, at=[0.1, 0, 0], t_max=50) == pytest.approx(0.5)


def test_a_saddle_between_two_outcomes_has_no_single_rate():
    with pytest.raises(ValueError, match="according to how they leave it"):
        lv.invasion_rate(RIVALS, at=[1 / 3, 1 / 3, 0])
    assert lv.invasion_rate(RIVALS, at=[0.4, 0.3, 0], t_max=9) == 0.5


def test_a_resident_that_is_lost_on_the_way_is_named():
    model = lv.Equations("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); z' = z*(x + y - 0.5)")
    with pytest.raises(ValueError, match=r"on leaving it they lose [xy]"):
        lv.invasion_rate(model, at=[1 / 3, 1 / 3, 0])


def test_a_glv_that_cycles_has_the_rate_of_its_equilibrium():
    A = -np.array([[0.8, 0.9, 0.1], [0.2, 1, 1], [2, 1.8, 0.8]])
    model = lv.add_species(
        lv.GLV([1.8, 2.2, 4.6], A), r=1, row=[-0.3] * 3, column=[0] * 3, diagonal=-1
    )
    assert lv.invasion_rate(model) == pytest.approx(0.1, rel=1e-12)


@pytest.mark.parametrize(
    ("births", "expected"),
    [("3*F*M/(F + M)", 0.5), ("2*min(F, M)", 1), ("2*sqrt(F*M)", 1), ("F*M", -1)],
)
def test_two_sexes_invade_together(births, expected):
    model = lv.Equations(f"x' = x*(1 - x); F' = x*{births} - F; M' = x*{births} - M")
    assert lv.invasion_rate(model, "F", at=[1, 0, 0]) == pytest.approx(expected)
    assert lv.invasion_rate(model, "F", at=[0.1, 0, 0], t_max=9) == pytest.approx(expected)


def test_two_sexes_among_seasons_are_refused():
    model = lv.Equations("b = (2 + sin(t))*min(F, M); F' = b - F; M' = b - M")
    with pytest.raises(ValueError, match="depends on their ratios"):
        lv.invasion_rate(model, at=[0, 0], t_max=100)
