import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lvlib as lv

MODEL = lv.Equations("reported = p*eaten; eaten = N*(1 + sin(t)); N' = N - eaten/2", p=0.3)
T = np.linspace(0, 3, 7)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lv.simulate(MODEL, [1], T),
        lambda: lv.simulate(MODEL, [1], T, method="rk4", dt=0.1),
        lambda: lv.simulate(MODEL, [1], T, stop_when="N > 1.1"),
        lambda: lv.simulate_noisy(MODEL, [1], T, epsilon=0.1, runs=3),
    ],
)
def test_a_run_has_the_parts_of_its_equations(make):
    run = pickle.loads(pickle.dumps(make()))
    eaten = run["N"] * (1 + np.sin(run.t))
    assert_allclose(run["eaten"], eaten)
    assert ("eaten" in run, "p" in run) == (True, False)
    assert list(run.to_frame())[-1] == "N"
    frame = run.to_frame(parts=True)
    assert list(frame)[-3:] == ["N", "reported", "eaten"]
    assert_allclose(frame["reported"], 0.3 * eaten.ravel())
    with pytest.raises(KeyError, match="'N', 'reported', 'eaten'"):
        run["eatn"]


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "dt": 0.01}])
def test_so_has_one_that_blew_up(options):
    with pytest.raises(lv.BlowUpError) as caught:
        lv.simulate(lv.Equations("births = N^2; N' = births"), [1], [0, 0.5, 2], **options)
    assert_allclose(caught.value.trajectory["births"], [1, 4], rtol=1e-6)


def test_a_stopped_run_has_no_parts():
    model = lv.Equations("season = 2 + sin(t); N' = season*N")
    runs = lv.simulate_noisy(model, [1], [0, 10], epsilon=0.01, runs=2, limit=100)
    np.testing.assert_array_equal(runs["season"], [[2, np.nan]] * 2)
