import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import numerical_jacobian, predator_prey_matrices, solve_glv
from scipy import stats
from scipy.optimize import least_squares

import lvlib as lv
from lvlib.analysis.fitting import search

TRUTH = {"alpha": 0.55, "beta": 0.028, "gamma": 0.8, "delta": 0.024, "prey0": 34, "predator0": 6}
YEARS, PAIR = np.arange(21.0), ("prey", "predator")


def curves(values, t=YEARS):
    alpha, beta, gamma, delta, *start = values
    return solve_glv(*predator_prey_matrices(alpha, beta, delta, gamma), start, t)


EXACT = curves(TRUTH.values())


def noisy(seed, sigma=0.2, x=EXACT, t=YEARS, names=PAIR):
    return lv.Observations(t, x * np.random.default_rng(seed).lognormal(0, sigma, x.shape), names)


def estimates(fit):
    return np.array(list(fit.parameters.values()))


@pytest.fixture(scope="module")
def fit():
    return lv.fit_predator_prey(noisy(1), errors="lognormal")


def test_the_fit_and_its_errors_are_those_of_scipy_alone(fit):
    def residuals(values):
        return np.log(fit.observed.x / curves(values)).ravel()

    truth = list(TRUTH.values())
    best = least_squares(residuals, truth, x_scale=truth, xtol=1e-12, ftol=1e-12)
    sigma = np.sqrt(2 * best.cost / (42 - 6))
    covariance = sigma**2 * np.linalg.inv(best.jac.T @ best.jac)
    errors = np.sqrt(np.diag(covariance))
    assert_allclose(estimates(fit), best.x, rtol=1e-5)
    assert_allclose(fit.residuals.ravel(), best.fun, atol=1e-5)
    assert_allclose([fit.rms, fit.sigma], [np.sqrt(best.cost / 21), sigma], rtol=1e-8)
    assert_allclose(list(fit.standard_errors.values()), errors, rtol=1e-3)
    assert_allclose(fit.correlation, covariance / np.outer(errors, errors), atol=1e-3)
    # At each end of an interval, the best of the other five leaves S higher by t² sigma².
    for p in (0, 5):
        for end in list(fit.intervals.values())[p]:
            rest = np.delete(best.x, p)
            held = least_squares(
                lambda v, p=p, end=end: residuals(np.insert(v, p, end)), rest, x_scale=rest
            )
            rise = np.sqrt(2 * (held.cost - best.cost)) / sigma
            assert rise == pytest.approx(stats.t.ppf(0.975, 36), rel=3e-3)
    assert fit.converged
    assert fit.undetermined == fit.notes == ()


def test_a_general_model_with_fixed_free_and_signed_entries():
    r, x0 = np.array([1, 0.7, -0.3]), np.array([0.02, 0.3, 0.5])
    A = np.array([[-1, -0.4, -0.5], [-0.3, -0.8, 0], [0.9, 0, -0.2]])
    t, free = np.linspace(0, 25, 60), ([0, 0, 1, 1, 2], [0, 1, 0, 1, 0])
    observed = noisy(2, 0.01, solve_glv(r, A, x0, t), t, ["a", "b", "c"])
    template = [["-", "?", -0.5], ["?", "-", 0], ["+", 0, -0.2]]
    fit = lv.fit_glv(observed, ["+", "?", -0.3], template, errors="lognormal")

    def log_curves(values):
        matrix = A.copy()
        matrix[free] = values[2:7]
        return np.log(solve_glv([*values[:2], -0.3], matrix, values[7:], t)).ravel()

    assert list(fit.parameters)[:4] == ["r[a]", "r[b]", "A[a, a]", "A[a, b]"]
    J = numerical_jacobian(log_curves, estimates(fit))
    covariance = fit.sigma**2 * np.linalg.inv(J.T @ J)
    errors = np.sqrt(np.diag(covariance))
    assert_allclose(list(fit.standard_errors.values()), errors, rtol=1e-3)
    assert_allclose(fit.correlation, covariance / np.outer(errors, errors), atol=1e-3)
    assert (abs(estimates(fit) - [*r[:2], *A[free], *x0]) < 4 * errors).all()
    assert_allclose([fit.model.r[2], fit.model.A[0, 2], fit.model.A[1, 2]], [-0.3, -0.5, 0])


@pytest.mark.parametrize("seed", range(6))
def test_the_search_does_as_well_as_a_descent_from_the_truth(seed):
    rng = np.random.default_rng(seed)
    alpha, gamma = rng.uniform(0.3, 1.5, 2)
    truth = [alpha, alpha / 20, gamma, gamma / 500, *([500, 20] * rng.uniform(0.2, 0.5, 2))]
    t = np.sort(np.append(0, rng.uniform(0, 50, 70)))
    observed = noisy(seed, 0.3, curves(truth, t), t)
    helped = lv.fit_predator_prey(observed, guess=dict(zip(TRUTH, truth, strict=True)))
    assert lv.fit_predator_prey(observed).log_likelihood > helped.log_likelihood - 1e-6


@pytest.mark.parametrize(
    ("tick", "origin", "sizes"), [(365.25, 7e5, [1e3, 1e3]), (1e-4, 0, [1e9, 1e-6])]
)
def test_the_units_do_not_matter(fit, tick, origin, sizes):
    other = lv.fit_predator_prey(
        lv.Observations(origin + tick * YEARS, fit.observed.x * sizes, PAIR), errors="lognormal"
    )
    factors = np.array([1 / tick, 1 / (tick * sizes[1]), 1 / tick, 1 / (tick * sizes[0]), *sizes])
    assert_allclose(estimates(other), estimates(fit) * factors, rtol=1e-6)
    assert_allclose(
        list(other.standard_errors.values()),
        factors * list(fit.standard_errors.values()),
        rtol=1e-5,
    )


def test_gaps_uneven_times_replicates_and_calendar_years():
    t = np.array([0, 0.5, 2, 2.3, 4, 5, 7.5, 8, 9, 11, 12.5, 13, 16, 19])
    x = curves(TRUTH.values(), t)
    x[0, 1] = x[3, 0] = x[6] = np.nan
    t, x = np.r_[-1, t, t[4]], np.r_[[[np.nan, np.nan]], x, x[4:5]]
    observed = lv.Observations(1900 + t, x[:, ::-1], ["Lynx", "Hare"])
    fit = lv.fit_predator_prey(observed, prey="hare", predator="LYNX")
    assert fit.t0 == 1900
    assert_allclose(estimates(fit), list(TRUTH.values()), rtol=1e-6)
    assert_array_equal(np.isnan(fit.residuals), np.isnan(observed.x[:, ::-1]))


def test_a_zero_means_below_the_limit():
    x = np.where(EXACT < 9, 0, EXACT)
    fit = lv.fit_predator_prey(lv.Observations(YEARS, x, PAIR))
    assert_allclose(estimates(fit), list(TRUTH.values()), rtol=1e-6)
    assert f"less than {x[x[:, 1] > 0, 1].min():.4g}" in repr(fit)
    # A limit below the true values must pull the curve down.
    pulled = lv.fit_predator_prey(fit.observed, detection_limit=3)
    assert pulled.predict(YEARS)["predator"].min() < 0.8 * EXACT[:, 1].min()
    assert pulled.bootstrap(20).failed == 0


def test_prediction_forwards_backwards_and_in_any_order():
    fit = lv.fit_predator_prey(lv.Observations(YEARS[5:15], EXACT[5:15], PAIR))
    order = [20, 0, 5, 3, 17]
    assert_allclose(fit.predict(YEARS[order]).x, EXACT[order], rtol=1e-6)


def test_a_guess_that_diverges_is_survived():
    t = np.arange(10.0)
    observed = lv.Observations(t, 1 / (0.1 + 0.9 * np.exp(-t)), ["x"])
    fit = lv.fit_glv(observed, guess={"r[x]": 3, "A[x, x]": 5, "x0[x]": 2})
    assert_allclose(estimates(fit), [1, -0.1, 1], rtol=1e-6)
    with pytest.raises(ValueError, match="Every trial model diverged"):
        lv.fit_glv(observed, r=1e3, A=1e3, starts=3)


def test_a_forecast_that_diverges():
    t = np.linspace(0, 0.6, 12)
    fit = lv.fit_glv(noisy(1, 0.01, solve_glv([1], [[1]], [1], t), t, ["x"]))
    with pytest.raises(lv.BlowUpError):
        fit.predict([2])
    assert fit.bootstrap(20).band([2])[1] == np.inf


def test_growth_that_has_not_slowed_does_not_determine_the_crowding():
    t = np.linspace(0, 4, 15)
    observed = noisy(1, 0.1, solve_glv([1], [[-1e-6]], [1], t), t, ["x"])
    with pytest.warns(RuntimeWarning, match=r"cannot determine 'A\[x, x\]'\."):
        fit = lv.fit_glv(observed, r="+", A="-")
    assert fit.undetermined == ("A[x, x]",)
    assert "undetermined" in repr(fit)
    # Left free in sign, it is known to be small beside r.
    assert lv.fit_glv(observed).undetermined == ()


@pytest.mark.parametrize("sigma", [0, 0.1])
def test_an_equilibrium_does_not_determine_the_rates(sigma):
    with pytest.warns(RuntimeWarning, match="cannot determine 'alpha', 'beta', 'gamma', 'delta'"):
        lv.fit_predator_prey(noisy(1, sigma, np.tile([30.0, 20], (21, 1))), starts=4)


def test_swapped_species_are_noticed_and_not_fitted_by_an_alias():
    with pytest.warns(RuntimeWarning, match="cannot determine"):
        fit = lv.fit_predator_prey(noisy(1, 0.05), prey="predator", predator="prey", starts=8)
    assert fit.rms > 0.3
    assert "swapped" in repr(fit)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_ROUGH", 1)
    monkeypatch.setattr(search, "_FINE", 1)
    with pytest.warns(RuntimeWarning, match="has not converged"):
        fit = lv.fit_predator_prey(noisy(1), guess=TRUTH | {"alpha": 0.9})
    assert not fit.converged
    assert "has not converged" in repr(fit)
    with pytest.warns(RuntimeWarning, match="refits did not converge"):
        assert fit.bootstrap(5).failed > 0


def test_correlated_residuals_are_pointed_out():
    drift = np.exp(0.3 * np.sin(YEARS / 4))[:, None]
    assert "correlated" in repr(lv.fit_predator_prey(noisy(1, 0.05, EXACT * drift)))


def test_the_intervals_cover_the_truth_nineteen_times_in_twenty():
    fits = [lv.fit_predator_prey(noisy(seed), guess=TRUTH) for seed in range(150)]
    for name, true in TRUTH.items():
        share = np.mean([fit.intervals[name][0] < true < fit.intervals[name][1] for fit in fits])
        assert share == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / len(fits)))


def test_the_bootstrap_agrees_with_the_linear_theory():
    fit = lv.fit_predator_prey(
        noisy(1, 0.02), errors="lognormal", starts=2
    )  # so little noise that the theory is exact
    refits = fit.bootstrap(400)
    spread = [values.std() for values in refits.parameters.values()]
    J = numerical_jacobian(lambda values: np.log(curves(values)).ravel(), estimates(fit))
    # Residuals are drawn a year at a time, so each species keeps its own variance.
    one_year = np.cov(fit.residuals.T, ddof=0) * 42 / 36
    covariance = np.linalg.pinv(J) @ np.kron(np.eye(21), one_year) @ np.linalg.pinv(J).T
    # Four standard errors of a standard deviation from 400 draws are 14%.
    assert_allclose(spread, np.sqrt(np.diag(covariance)), rtol=0.14)

    variance = np.diag(J @ covariance @ J.T).reshape(-1, 2)
    for noise in (False, True):
        low, high = refits.band(YEARS, noise=noise)
        expected = 2 * 1.96 * np.sqrt(variance + noise * np.diag(one_year))
        assert np.mean(np.log(high / low) / expected) == pytest.approx(1, abs=0.14)
        assert ((low < fit.predict(YEARS).x) & (fit.predict(YEARS).x < high)).all()
    assert_array_equal(fit.bootstrap(9).parameters["beta"], refits.parameters["beta"][:9])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda o: lv.fit_predator_prey(o.x), TypeError, "observed must come from"),
        (lambda o: lv.fit_predator_prey(o, "Hare"), ValueError, "prey must be one of 'prey'"),
        (lambda o: lv.fit_predator_prey(o, "prey", "PREY"), ValueError, "different species"),
        (lambda o: lv.fit_predator_prey(o.between(0, 2)), ValueError, "6 free parameters"),
        (lambda o: lv.fit_predator_prey(o, guess={"alfa": 1}), ValueError, "one of 'alpha'"),
        (lambda o: lv.fit_predator_prey(o, guess={"beta": -1}), ValueError, "must be positive"),
        (lambda o: lv.fit_predator_prey(o, guess=[1, 2]), TypeError, "dictionary"),
        (lambda o: lv.fit_predator_prey(o, starts=0), ValueError, "starts"),
        (lambda o: lv.fit_predator_prey(o, detection_limit=0), ValueError, "detection_limit"),
        (lambda o: lv.fit_glv(o, r=[1, 2, 3]), ValueError, r"r must .* shape \(2,\)"),
        (lambda o: lv.fit_glv(o, A="free"), ValueError, "A must hold numbers"),
        (lambda o: lv.fit_glv(o, species=[]), ValueError, "species must name"),
        (lambda o: lv.fit_glv(lv.Observations(o.t, o.x * [1, 0])), ValueError, "no positive"),
        (lambda o: lv.fit_predator_prey(o, guess=TRUTH).bootstrap(block=11), ValueError, "block"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call(noisy(1))
