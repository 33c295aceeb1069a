import numpy as np
import pytest
from communities import cavity_by_quadrature
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import lvlib as lv


@pytest.mark.parametrize(
    ("mu", "sigma", "rho", "r"),
    [(0, 1, 0, 1.2), (-2, 1, -0.5, 1), (-2, 0.5, 1, 3), (0.4, 0.3, 0.5, 1), (-1, 3, -1, 1),
     (-5, 1.8, 0, 1)],
)  # fmt: skip
def test_it_solves_the_unreduced_equations_and_its_density_has_its_moments(mu, sigma, rho, r):
    theory = lv.cavity_solution(mu=mu, sigma=sigma, rho=rho, r=r, approximate=True)
    found = [theory.surviving, theory.mean, theory.mean_square, theory.response]
    assert_allclose(found, cavity_by_quadrature(mu, sigma, rho, r), rtol=1e-6)
    moments = [quad(lambda x, k=k: x**k * theory.density(x), 0, np.inf)[0] for k in range(3)]
    assert_allclose(moments, found[:3], rtol=1e-6)
    assert theory.density([-1]) == 0


@pytest.mark.parametrize("rho", [-0.9, -0.5, 0, 0.5, 1])
def test_stability_is_lost_when_half_survive_and_they_reach_mays_bound(rho):
    sigma = lv.cavity_solution(rho=rho).critical_sigma
    edge = lv.cavity_solution(mu=-1, sigma=sigma, rho=rho)
    assert edge.surviving == pytest.approx(0.5)
    assert sigma * np.sqrt(edge.surviving) * (1 + rho) == pytest.approx(1)
    assert edge.critical_mu == pytest.approx(0, abs=1e-12)
    phases = [
        lv.cavity_solution(mu=mu, sigma=sigma * factor, rho=rho).phase
        for mu, factor in [(-1, 0.99), (-1, 1.01), (0, 0.99), (0, 1)]
    ]
    assert phases == ["stable", "unstable", "stable", "unbounded"]


def test_the_mean_diverges_at_the_critical_mu():
    mu = lv.cavity_solution(sigma=0.8, rho=0.3).critical_mu
    assert cavity_by_quadrature(mu - 0.02, 0.8, 0.3)[1] == pytest.approx(50, rel=1e-4)
    beyond = lv.cavity_solution(mu=mu + 1e-9, sigma=0.8, rho=0.3)
    assert (beyond.phase, beyond.mean) == ("unbounded", np.inf)
    with pytest.raises(ValueError, match="without bound"):
        beyond.density(1)


@pytest.mark.parametrize(
    ("mu", "sigma", "name"),
    [(-5, 1.8, "mean"), (-5, 1.8, "surviving"), (-5, 1.8, "critical_mu"), (2, 0.5, "surviving")],
)
def test_no_number_is_given_for_an_equilibrium_that_is_not_there(mu, sigma, name):
    theory = lv.cavity_solution(mu=mu, sigma=sigma)
    assert repr(theory).startswith(theory.phase)
    with pytest.raises(AttributeError, match=f"is {theory.phase}.*approximate=True"):
        getattr(theory, name)


def test_identical_species():
    theory = lv.cavity_solution(mu=-3, sigma=0, r=2)
    assert_allclose([theory.surviving, theory.mean, theory.mean_square], [1, 0.5, 0.25])
    assert lv.cavity_solution(mu=1, sigma=0).phase == "unbounded"
    with pytest.raises(ValueError, match="all the same"):
        theory.density(1)


@given(mu=st.floats(-1e9, 1e9), sigma=st.floats(0, 1e6), rho=st.floats(-1, 1))
def test_any_parameters_give_a_sensible_answer(mu, sigma, rho):
    theory = lv.cavity_solution(mu=mu, sigma=sigma, rho=rho, approximate=True)
    assert not np.isnan(
        [value for value in vars(theory).values() if isinstance(value, float)]
    ).any()
    assert 0 < theory.surviving <= 1
    assert 0 < theory.mean**2 <= theory.surviving * theory.mean_square * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "value"), [("sigma", -1), ("rho", 1.1), ("r", 0), ("mu", np.nan), ("mu", "1")]
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=f"{name} must"):
        lv.cavity_solution(**{name: value})
