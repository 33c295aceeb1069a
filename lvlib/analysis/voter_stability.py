"""Small disturbances to a cooperative voter model, which must leave the sum of the shares at 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib._checks import Array
from lvlib.analysis.eigenvalues import Spectrum, Verdict, judge
from lvlib.analysis.equilibria import EPS
from lvlib.analysis.voter_equilibria import fastest_rate, voter_equilibria
from lvlib.models.voter import CooperativeVoter, checked_shares, gains

_AT_REST = 1e-6


class Findings(NamedTuple):
    """The fields of a StabilityReport."""

    equilibrium: Array
    feasible: bool
    eigenvalues: Spectrum
    verdict: Verdict
    jacobian: Array
    invasion_rates: Array
    isolated: bool


def examine_voter(model: CooperativeVoter, at: ArrayLike | None) -> Findings:
    if at is None:
        corners, _ = voter_equilibria(model)
        x, imbalance, single = np.mean(corners, axis=0), 0.0, len(corners) == 1
    else:
        (x, imbalance), single = _given_point(model, at), True
    jacobian, absent = model.jacobian(x), x == 0
    error = 10 * (imbalance + x.size * EPS) * max(np.abs(jacobian).max(), fastest_rate(model))

    # Help does not shrink with its receiver's numbers, so for each newcomer it is infinite.
    welcome = np.where(absent, model.epsilon1 * x @ model.M, 0)
    invasion = np.where(absent & (np.abs(jacobian.diagonal()) > error), jacobian.diagonal(), 0)
    invasion[welcome != 0] = np.copysign(np.inf, welcome[welcome != 0])

    within = _on_simplex(jacobian, x, welcome == 0)
    values = np.empty(0, dtype=complex)
    verdict: Verdict = "stable"  # if one species has all the sites and no other can enter
    if within.size:
        values, verdict = judge(within, np.full(within.shape, error))
    # Every column adds up to the same number, the rate at which the sum would return to 1.
    others = [jacobian[:, x.argmax()].sum(), *jacobian.diagonal()[welcome != 0]]
    eigenvalues = np.sort_complex(np.append(values, others))[::-1]

    residents = _on_simplex(jacobian, x, ~absent)
    isolated = single and bool(np.all(np.linalg.svd(residents, compute_uv=False) > error))
    if welcome.max() > 0:
        verdict = "unstable"
    elif not absent.any() and _perron_frobenius_applies(model):
        verdict, isolated = "stable", True  # even if rounding blurs the eigenvalues
    return Findings(x, bool(x.min() > 0), eigenvalues, verdict, jacobian, invasion, isolated)


def _perron_frobenius_applies(model: CooperativeVoter) -> bool:
    from scipy.sparse.csgraph import connected_components

    helping = model.epsilon1 * model.M
    if helping.min() < 0 or np.any(model.epsilon2 * model.L):
        return False
    return bool(connected_components(helping > 0, connection="strong")[0] == 1)


def _on_simplex(jacobian: Array, x: Array, among: NDArray[np.bool_]) -> Array:
    """Return the Jacobian for moves in which the commonest species takes up the others' changes."""
    commonest = int(x.argmax())
    rest = np.flatnonzero(among & (np.arange(x.size) != commonest))
    result: Array = jacobian[np.ix_(rest, rest)] - jacobian[rest, commonest][:, None]
    return result


def _given_point(model: CooperativeVoter, at: ArrayLike) -> tuple[Array, float]:
    """Return `at`, and how far it is from rest, as a fraction of the rates."""
    x, scale = checked_shares("at", at, len(model.M)), fastest_rate(model) or 1.0
    # At the end of a run the losers are tiny and falling, but never exactly zero.
    supported, helps = x >= _AT_REST, model.epsilon1 * model.M > 0
    while (reached := (x > 0) & ~supported & helps[supported].any(axis=0)).any():
        supported |= reached
    # One loser can prop up another, so they go in rounds.
    while (lost := (x > 0) & ~supported & (model.rhs(0, x) < -_AT_REST * scale * x)).any():
        x[lost] = 0
    x /= x.sum()
    change = model.rhs(0, x)
    imbalance = np.abs(change) / (scale + np.abs(gains(model, x).sum()))
    if imbalance[worst := int(imbalance.argmax())] > 10 * _AT_REST:
        raise ValueError(
            f"at must be an equilibrium, but there the share of {model.names[worst]!r} changes at "
            f"the rate {change[worst]:.3g}. For the matrix at any point, use model.jacobian(x)."
        )
    return x, float(imbalance[worst])
