import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lvlib as lv

MODEL = lv.Equations("eaten = N*P; N' = N - eaten; P' = e*eaten - P", e=0.5)
T = np.linspace(0, 10, 21)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("process_noise", [False, ["N"]])
def test_a_fit_shows_only_what_was_observed(log, process_noise):
    eaten = lv.simulate(MODEL, [3, 1], T)["eaten"] * np.resize([1.1, 0.9], 21)
    observed = lv.Observations(T, eaten, ["eaten"], "week")
    fit = lv.fit(MODEL, observed, x0={"P": 1}, process_noise=process_noise, starts=2)
    upper, lower = fit.plot(log=log).axes
    dots, curve = upper.lines
    assert (upper.get_ylabel(), lower.get_xlabel()) == ("eaten", "week")
    assert_allclose(dots.get_ydata(), eaten)
    assert_allclose(curve.get_ydata(), fit.predict(curve.get_xdata())["eaten"], rtol=1e-6)
    assert_allclose(lower.lines[0].get_ydata(), fit.residuals[:, 2])
    assert upper.get_ylim()[0] < eaten.min() < eaten.max() < upper.get_ylim()[1]
    assert len(upper.collections) == 1


def test_a_series_of_chosen_species_and_parts_keeps_their_colours():
    run = lv.simulate(MODEL, [3, 1], T)
    lines = lv.plot_series(run, species=["eaten", "P"])
    assert [line.get_color() for line in lines] == ["C2", "C1"]
    assert_allclose(lines[0].get_ydata(), run["N"] * run["P"])
    assert [text.get_text() for text in plt.gca().get_legend().texts] == ["eaten", "P"]
    with pytest.raises(KeyError, match="No species is called 'Q'"):
        lv.plot_series(run, species="Q")


def test_an_ensemble_is_its_median_in_a_band():
    runs = lv.simulate_noisy(MODEL, [3, 1], T, epsilon=0.01, runs=200)
    (line,) = lv.plot_series(runs, species="P")
    assert_allclose(line.get_ydata(), np.median(runs["P"], axis=0))
    edges = line.axes.collections[0].get_paths()[0].vertices
    low, *_, high = np.sort(edges[edges[:, 0] == 10, 1])
    assert np.mean((low < runs["P"][:, -1]) & (runs["P"][:, -1] < high)) == 0.95
