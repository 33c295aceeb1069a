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
    final: Verdict = "unstable" if welcome.max() > 0 else verdict
    return Findings(x, bool(x.min() > 0), eigenvalues, final, jacobian, invasion, isolated)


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
    rare = x < _AT_REST
    helped = model.epsilon1 * np.where(rare, 0, x) @ model.M > 0
    x[rare & ~helped & (model.rhs(0, x) < -_AT_REST * scale * x)] = 0
    x /= x.sum()
    change = model.rhs(0, x)
    imbalance = np.abs(change) / (scale + np.abs(gains(model, x).sum()))
    if imbalance[worst := int(imbalance.argmax())] > 10 * _AT_REST:
        raise ValueError(
            f"at must be an equilibrium, but there the share of {model.names[worst]!r} changes at "
            f"the rate {change[worst]:.3g}. For the matrix at any point, use model.jacobian(x)."
        )
    return x, float(imbalance[worst])
