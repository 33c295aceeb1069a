import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import numerical_jacobian, solve_glv
from typed_models import SIRS, ring

import lvlib as lv


def test_weak_competitors_have_an_equilibrium_for_every_subset():
    reports = lv.all_equilibria(lv.GLV(np.ones(5), -0.9 * np.eye(5) - 0.1))
    assert len({tuple(report.equilibrium > 0) for report in reports}) == len(reports) == 32
    assert [report.verdict for report in reports] == ["unstable"] * 31 + ["stable"]


@pytest.mark.parametrize("seed", range(10))
def test_reports_match_the_flow_and_runs_end_at_stable_ones(seed):
    rng = np.random.default_rng(seed)
    harm = rng.uniform(0, 1, (5, 5))
    model = lv.GLV(rng.uniform(0.5, 1.5, 5), -harm - harm.T)  # symmetric, so no cycles
    reports = lv.all_equilibria(model)
    for report in reports:
        x = report.equilibrium
        jacobian = numerical_jacobian(lambda x: model.rhs(0, x), x)
        assert_allclose(model.rhs(0, x), 0, atol=1e-12)
        assert_allclose(report.invasion_rates, np.diag(jacobian) * (x == 0), atol=1e-7)
        assert (report.verdict == "stable") == (np.linalg.eigvals(jacobian).real.max() < 0)
    end = solve_glv(model.r, model.A, rng.random(5), [0, 1e5], method="LSODA")[-1]
    assert any(np.allclose(end, r.equilibrium, atol=1e-6) for r in reports if r.verdict == "stable")


def test_a_point_where_two_equilibria_meet_is_listed_once():
    reports = lv.all_equilibria(lv.GLV([0.3, 0.1 * 3], [[-0.3, -0.1], [-0.3, -0.7]]))
    assert [report.verdict for report in reports] == ["unstable", "marginal", "unstable"]


def test_singular_subsets_are_skipped_or_represented():
    reports = lv.all_equilibria(lv.example("web"))
    listed = [(tuple(np.flatnonzero(r.equilibrium)), r.isolated) for r in reports]
    assert listed == [((), False), ((1,), False), ((0, 2), True), ((0, 1, 2), True)]


def test_too_many_species_are_refused_at_once():
    with pytest.raises(ValueError, match="15 species, and all_equilibria takes at most 14"):
        lv.all_equilibria(lv.GLV(np.ones(15), -np.eye(15)))


@pytest.mark.parametrize("seed", range(15))
def test_a_box_holds_all_that_the_formula_gives(seed):
    rng = np.random.default_rng(seed)
    glv = lv.GLV(
        rng.uniform(0.5, 1.5, 3), -np.eye(3) - rng.uniform(-0.3, 1.5, (3, 3)), ["a", "b", "c"]
    )
    sums = [" + ".join(f"{A}*{x}" for A, x in zip(row, "abc", strict=True)) for row in glv.A]
    text = ";".join(f"{x}' = {x}*({r} + {s})" for x, r, s in zip("abc", glv.r, sums, strict=True))
    exact = lv.all_equilibria(glv, within=[(0, 3)] * 3)
    for model in [lv.Equations(text)] + [lambda t, x: glv.rhs(t, x)] * (seed < 3):
        found = lv.all_equilibria(model, within=dict.fromkeys("abc", (0, 3)))
        np.testing.assert_allclose([r.equilibrium for r in found], [r.equilibrium for r in exact])
        assert [r.verdict for r in found] == [r.verdict for r in exact]
        assert found.complete == isinstance(model, lv.Equations) == ("search" not in repr(found))
    assert exact.complete


@pytest.mark.parametrize(
    ("rate", "within", "expected"),
    [
        ("x*(x - 1e-5)*(1 - x)", (0, 1), [0, 1e-5, 1]),
        ("x*(x - 1e-5)*(1 - x)", (0.5, 0.9), []),
        ("x*(1 - x) - 0.25", (0, 1), [0.5]),
        ("x*(1 - x) - 0.2501", (0, 1), []),
        ("-x^3", (-1, 1), [0]),
        ("sin(x)", (-10, 10), np.pi * np.array([0, -3, -2, -1, 1, 2, 3])),
        ("-x*log(x/1e9)", (0, 1e10), [0, 1e9]),
        ("1/(x - 1)", (0, 2), []),
    ],
)
def test_the_equilibria_on_a_line(rate, within, expected):
    found = lv.all_equilibria(lv.Equations(f"x' = {rate}"), within=within)
    np.testing.assert_allclose([report.equilibrium[0] for report in found], expected, rtol=1e-7)


def test_a_search_gives_a_family_once_for_each_verdict():
    found = lv.all_equilibria(lv.Equations("S' = -2*S*I; I' = 2*S*I - I"), within=[(0, 1)] * 2)
    end, *members = found
    assert sorted(r.verdict for r in members) == ["marginal", "unstable"]
    assert not any(r.isolated for r in found)
    assert (end.equilibrium.tolist(), end.note) == ([0, 0], "at the end of a line of equilibria")
    assert "Undecided: S from 0 to 1, I = 0" in repr(found)


def test_a_search_among_shares():
    found = lv.all_equilibria(lv.CooperativeVoter([[0, 4], [1, 0]]), within=[(0, 1)] * 2)
    stable = [report.equilibrium for report in found if report.verdict == "stable"]
    np.testing.assert_allclose(stable, [lv.equilibrium(lv.CooperativeVoter([[0, 4], [1, 0]]))])


@pytest.mark.parametrize("top", [12, 1.2e7])
def test_a_steep_ramp_hides_nothing(top):
    model = lv.Equations("N' = N*(1 - N/10) - 5*min(max(100*(N - 5), 0), 1)")
    found = lv.all_equilibria(model, within=[(0, top)])
    assert_allclose([r.equilibrium[0] for r in found], [0, np.roots([0.1, 499, -2500]).max()])
    assert ([r.verdict for r in found], found.complete) == (["unstable", "stable"], True)


@pytest.mark.parametrize(
    ("model", "top", "count", "stable"),
    [(ring(5, 0.3, "0.001*(y - x)*x"), 1.5, 243, 32), (ring(3, 0.4, "0.005*(y - x)"), 1.05, 27, 8)],
)
def test_every_combination_of_allee_patches(model, top, count, stable):
    found = lv.all_equilibria(model, within=[(0, top)] * len(model.names))
    assert (len(found), sum(r.verdict == "stable" for r in found)) == (count, stable)
    assert found.complete
    assert_allclose([model.rhs(0, r.equilibrium) for r in found], 0, atol=1e-14)


@pytest.mark.parametrize(
    ("text", "within", "count"),
    [
        ("x' = (x - 1)*(x - 1 - 1e-9)", [(0, 1e6)], 2),
        ("x' = -x + exp(8*x - 4)/(1 + exp(8*x - 4))", [(0, 1e8)], 3),
        ("x' = tanh(2*y) - x; y' = tanh(2*x) - y", [(-3, 3)] * 2, 3),
        ("x' = sqrt(x - 1) - 1", [(0, 5)], 1),
        ("x' = x*(2/x - 1)", [(0, 5)], 1),
        ("N' = N*(1 - N) - 1.2*N*P/(N + P); P' = P*(0.8*N/(N + P) - 0.4)", [(0, 1e6)] * 2, 3),
        ("x' = x*(1 - x/3) - y*(1 - exp(-x)); y' = y*(0.5 - exp(-x))", [(0, 1e6)] * 2, 3),
        ("x' = x*(0.3 - 0.3*x - 0.1*y); y' = y*(0.3 - 0.3*x - 0.7*y)", [(0, 2)] * 2, 3),
    ],
)
def test_awkward_formulas_are_still_decided(text, within, count):
    found = lv.all_equilibria(lv.Equations(text), within=within)
    assert (len(found), found.complete) == (count, True)


@pytest.mark.parametrize(
    ("rate", "place"), [("x*(1 - x/10) - 5*(x > 5)", 5), ("1/(x - 1)", 1), ("(x - 2)^2", 2)]
)
def test_a_jump_a_pole_or_a_double_root_is_undecided_and_no_more(rate, place):
    found = lv.all_equilibria(lv.Equations(f"x' = {rate}"), within=(0, 12))
    (region,) = found.undecided
    assert_allclose(region["x"], place, rtol=1e-6)
    assert not found.complete


def test_too_many_faces_are_searched_and_said_to_be_undecided():
    model = lv.Equations(";".join(f"x{i}' = x{i}*(1 - x{i})" for i in range(15)))
    found = lv.all_equilibria(model, within=[(0, 0.5)] * 15)
    assert (len(found), found.complete) == (1, False)
    assert found.undecided == (dict.fromkeys(model.names, (0, 0.5)),)


@pytest.mark.parametrize("n", [200, 2000])
def test_too_many_variables_are_refused(n):
    model = lv.Equations(";".join(f"x{i}' = a - x{i}" for i in range(n)), a=1)
    with pytest.raises(ValueError, match="a box may have at most 60"):
        lv.all_equilibria(model, within=[(0, 2)] * n)
    with pytest.raises(ValueError, match="a box may have at most 60"):
        lv.bifurcations(model, "a", (0, 1), within=[(0, 2)] * n)


def test_a_conserved_total_is_taken_from_a_state():
    assert "conserves S + I + R" in repr(lv.all_equilibria(SIRS, within=[(0, 2)] * 3))
    found = lv.all_equilibria(SIRS, within=[(0, 2)] * 3, x0=[1.9, 0.1, 0])
    assert_allclose([r.equilibrium for r in found], [[2, 0, 0], [0.2, 0.36, 1.44]])
    assert ([r.verdict for r in found], found.complete) == (["unstable", "stable"], True)


def test_an_invasion_rate_that_is_not_finite_is_no_large_number():
    model = lv.Equations("N' = N*(1 - N) - N*P; P' = 0.5*P*(1 - P/N)")
    found = lv.all_equilibria(model, within=[(0, 1.2)] * 2)
    assert_allclose([r.equilibrium for r in found], [[0, 0], [1, 0], [0.5, 0.5]])
    assert found[0].invasion_rates.tolist() == [1, -np.inf]


def test_an_equilibrium_on_an_edge_is_not_lost_to_rounding():
    assert len(lv.all_equilibria(lv.Equations("x' = sin(x)"), within=(0, 4 * np.pi))) == 5
    assert len(lv.all_equilibria(lv.Equations("x' = 0.1*3 - x"), within=(0, 0.3))) == 1


@pytest.mark.parametrize(("low", "verdict"), [(0, "stable"), (-1, "marginal")])
def test_a_corner_at_zero_counts_if_the_box_has_both_sides(low, verdict):
    (report,) = lv.all_equilibria(lv.Equations("x' = -abs(x)"), within=(low, 1))
    assert report.verdict == verdict
