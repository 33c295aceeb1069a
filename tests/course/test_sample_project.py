"""The sample project's formulas and numbers, held to SciPy's solution of the same fishery."""

import ast
import re
from functools import cache

import nbformat
import numpy as np
import pytest
from contents import ROOT
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

CELLS = nbformat.read(ROOT / "course/sample-project.ipynb", as_version=4).cells
PROSE = "\n\n".join(cell.source for cell in CELLS if cell.cell_type == "markdown")
PRINTED = "".join(output.text for cell in CELLS for output in cell.get("outputs", ()))
FISHERIES = [(0.25, 2), (0.6, 2), (0.05, 0.5), (0.95, 0.5), (0.35, 4), (0.5, 30)]


@cache
def project_function(name):
    code = ast.parse("\n".join(cell.source for cell in CELLS if cell.cell_type == "code"))
    (definition,) = (node for node in code.body if getattr(node, "name", None) == name)
    namespace = {"np": np}
    exec(ast.unparse(definition), namespace)
    return namespace[name]


def printed(label):
    return float(re.search(rf"{label}\s*([\d.]+)", PRINTED)[1])


# These equations count fish, where the project's follow densities.
def rare_growth(E, a, m):
    return np.array([[1 - E / (1 - a) - m * a, m * (1 - a)], [m * a, 1 - m * (1 - a)]])


def growth_rate(E, a=0.25, m=2):
    return np.linalg.eigvals(rare_growth(E, a, m)).real.max()


def densities(E, a=0.25, m=2, t=(2000,), start=1):
    areas, linear = np.array([1 - a, a]), rare_growth(E, a, m)

    def rates(_, fish):
        return linear @ fish - fish**2 / areas

    run = solve_ivp(rates, (0, t[-1]), start * areas, "LSODA", t, rtol=1e-9, atol=1e-22)
    return run.y.T / areas


def catch(E, **settings):
    return E * densities(E, **settings)[-1, 0]


def break_even(**settings):
    return brentq(lambda E: catch(E, **settings) - E * (1 - E), 0.1, 0.99, xtol=1e-8)


@pytest.mark.parametrize(("a", "m"), FISHERIES)
def test_the_catch_curve_is_right_and_stays_below_a_quarter(a, m):
    efforts, catches = project_function("catch_curve")(a, m)
    assert catches.max() < 0.25
    for E, Y in zip(efforts[50::100], catches[50::100], strict=True):
        assert catch(E, a=a, m=m) == pytest.approx(Y, rel=1e-6)


@pytest.mark.parametrize(("a", "m"), FISHERIES)
def test_a_reserve_pays_only_above_the_break_even_effort(a, m):
    predicted = project_function("break_even_effort")(a, m)
    assert 0.5 < predicted < 1
    assert break_even(a=a, m=m) == pytest.approx(predicted, abs=1e-6)
    for E in (0.05, 0.5, predicted - 0.005, predicted + 0.005, 0.99):
        assert (catch(E, a=a, m=m) > E * (1 - E)) == (predicted < E)


@pytest.mark.parametrize(("a", "m"), [*FISHERIES, (0.5, 2)])
def test_a_rare_stock_grows_only_below_the_collapse_effort(a, m):
    predicted = project_function("collapse_effort")(a, m)
    for E in np.r_[np.geomspace(0.01, 1e4, 50), min(predicted, 1e4) * np.array([0.999, 1.001])]:
        assert (growth_rate(E, a, m) > 0) == (predicted > E)


def test_the_known_cases_and_the_first_caption():
    assert printed("no reserve:") == 0.21
    assert printed("very mobile fish:") == round(catch(0.3, m=10_000), 4) == 0.21
    assert f"from 0.09 to {catch(0.9):.2f}" in PROSE


def test_two_fisheries_on_the_grid_are_doomed_but_linger():
    grid = [
        (round(E, 2), round(a, 2), m)
        for m in (0.5, 4)
        for a in np.arange(0.05, 1, 0.1)
        for E in np.arange(0.12, 2, 0.1)
    ]
    assert f"in {len(grid)} simulated fisheries" in PROSE
    # A stock that grows or decays faster than this is far from the threshold by t = 1000.
    slow = [fishery for fishery in grid if abs(growth_rate(*fishery)) < 0.05]
    strays = [
        fishery
        for fishery in slow
        if (densities(*fishery, t=[1000]).max() < 1e-6) != (growth_rate(*fishery) < 0)
    ]
    assert [(a, m) for _, a, m in strays] == [(0.05, 4), (0.35, 4)]
    for E, a, m in strays:
        assert growth_rate(E - 0.003, a, m) > 0
        assert densities(E, a, m, t=[100_000]).max() < 1e-6


def test_the_search_for_the_break_even_effort():
    assert printed("T    = 5 ") == round(break_even(t=[5]), 4)
    converged = round(break_even(), 4)
    for label in (r"equation \(3\)", "= 50 ", "= 1000 ", "= 1e-05", "= 1e-11"):
        assert printed(label) == converged


def test_a_fishery_has_one_positive_equilibrium_or_none():
    assert PRINTED.count("and 0 at T = 100,000") == 3
    y = np.polynomial.Polynomial([0, 1])
    for E, a, m in np.random.default_rng(3).uniform([0, 0.05, 0.1], [2, 0.95, 10], (200, 3)):
        x = y - y * (1 - y) / (m * (1 - a))
        roots = ((x * (1 - x) + m * a * (y - x) - E * x / (1 - a)) // y).roots()
        real = roots[np.isreal(roots)].real
        assert np.sum((real > 0) & (x(real) > 0)) == (growth_rate(E, a, m) > 0)


def test_slow_decay_explains_the_late_collapse():
    table = np.array(re.findall(r"^ *(\d+) +(1e-\d+) +(\S+) +(\S+)$", PRINTED, re.M), float)
    assert len(table) == 6
    for T, threshold, measured, estimate in table:
        below, above = (densities(measured + step, t=[T]).max() for step in (-5e-4, 5e-4))
        assert below > threshold > above
        assert growth_rate(estimate - 5e-4) > np.log(threshold) / T > growth_rate(estimate + 5e-4)
        # Without crowding, the stock would still be above the threshold.
        assert (expm(rare_growth(measured, 0.25, 2) * T) @ [0.75, 0.25])[1] / 0.25 > 2 * threshold
        assert estimate > measured
    errors = table[:, 2].reshape(2, 3) - 1.5
    assert np.all(errors[:, :-1] >= 10 * errors[:, 1:])
    assert np.all(errors[1] > errors[0])
    assert f"an effort of {table[0, 2]:.2f}" in PROSE


def test_retirement_and_the_lean_spell():
    retired = brentq(lambda E: catch(0.75 * E) - E * (1 - E), 0.1, 0.95, xtol=1e-6)
    assert printed("retire:") == round(retired, 3)
    assert f"from {break_even():.3f} to {retired:.3f}" in PROSE
    t = np.linspace(0.01, 20, 2000)
    relative = densities(0.9, t=t, start=0.1)[:, 0] / 0.1
    assert printed("dips by") == round(100 * (1 - relative.min()))
    assert printed("back by t =") == round(t[relative < 1][-1], 1)


def test_the_marks_follow_the_guides_criteria_and_add_up():
    guide = (ROOT / "book/reference/teaching-guide.md").read_text("utf-8")
    marks = re.findall(r"\| (\w+) \| (\d+) of (\d+) \|", PROSE)
    criteria = re.findall(r"^\| ([A-Z]\w+) \| (\d+) \|", guide, re.M)
    assert [(name, most) for name, _, most in marks] == criteria
    assert f"**{sum(int(mark) for _, mark, _ in marks)} of 100**" in PROSE


def test_the_project_keeps_to_the_word_limit_and_to_plain_markdown():
    assert len(PROSE.split()) <= 2500
    assert not re.search(r":::|```\{|\{\w+(:\w+)?\}`", PROSE)
