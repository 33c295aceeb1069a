import numpy as np
import pytest
from evensen import model

import lvlib as lv


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x0": [1, 2, 3]}, ValueError, "x0 must have one number.*2 species, but has 3"),
        ({"x0": [1, -2]}, ValueError, r"cannot be negative, but x0\[1\] is -2"),
        ({"x0": [np.nan, 1]}, ValueError, r"x0\[0\] is nan"),
        ({"x0": {"prey": 1}}, ValueError, "x0 has no value for 'predator'"),
        ({"t": [0, 2, 1]}, ValueError, r"t\[2\] = 1 comes after t\[1\] = 2"),
        ({"t": 50}, ValueError, r"Try np.linspace\(0, 50, 500\)"),
        ({"t": [50]}, ValueError, "beginning with the time of the start"),
        ({"t": []}, ValueError, "t must be a flat list of times"),
        ({"t": [0, np.inf]}, ValueError, r"t\[1\] is inf"),
        ({"rtol": 0}, ValueError, "rtol must be between"),
        ({"method": "RK45"}, ValueError, "method must be 'auto', 'euler' or 'rk4'"),
        ({"method": "euler"}, ValueError, "needs a step size"),
        ({"method": "euler", "dt": -1}, ValueError, "dt must be positive"),
        ({"method": "euler", "dt": 1e-15}, ValueError, r"1e\+15 steps"),
        ({"dt": 0.1}, ValueError, "chooses its own steps"),
        ({"names": ["a", "b"]}, TypeError, "this model has its own"),
        ({"model": np.eye(2)}, TypeError, "model must be a model"),
        ({"model": lv.GLV}, TypeError, "model must be a model"),
    ],
)
def test_a_bad_request_is_explained(change, error, message):
    with pytest.raises(error, match=message):
        lv.simulate(**{"model": model(), "x0": [8, 5], "t": [0, 1]} | change)


def test_a_run_of_no_length_is_its_start():
    assert lv.simulate(model(), [8, 5], [0]).x.tolist() == [[8, 5]]


def test_a_misspelt_species_lists_the_names():
    with pytest.raises(KeyError, match="predator"):
        lv.simulate(model(), [8, 5], [0, 1])["Predator"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lv.simulate(model(), [8, 5], range(10**9)), "1,000,000,000 times"),
        (lambda: lv.simulate(lambda t, x: -x, np.ones(10**5), [0, 1]), "100,000 species"),
        (lambda: lv.simulate(lambda t, x: 1e9 * (2 - x), np.ones(1000), [0, 1e6]), "stiff run"),
        (lambda: lv.settle((np.ones(1000), -np.eye(1000)), np.ones(1000)), "1,000 species"),
        (
            lambda: lv.Equations(";".join(f"x{i}'=1" for i in range(1500))).jacobian([1] * 1500),
            "1,500 equations",
        ),
    ],
)
def test_what_does_not_fit_in_memory_is_refused(monkeypatch, call, message):
    monkeypatch.setenv("MEM_LIMIT", "1")
    with pytest.raises(ValueError, match=f"{message}.* would need"):
        call()
