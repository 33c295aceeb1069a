"""What the curvature at an optimum, and its residuals, say about how far to trust it."""

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.fitting.problem import Mask, Problem

_FLAT = 1e-8  # a singular value this far below the largest is lost in the solver's own error


def covariance(jacobian: Array, sigma: float) -> Array:
    """Return sigma² (JᵀJ)⁻¹, with an infinite variance for an unknown that can drift freely."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    flat = singular <= _FLAT * singular[0]
    spread = directions[~flat] / singular[~flat, None]
    result: Array = sigma**2 * spread.T @ spread
    adrift = np.flatnonzero(np.linalg.norm(directions[flat], axis=0) > 1e-3)
    result[adrift, adrift] = np.inf
    return result


def undetermined(problem: Problem, theta: Array, margins: Array) -> Mask:
    """Mark the unknowns whose margin of error exceeds the size that they might be expected to have.

    That is their own size, except that a rate of either sign may be well known to be near zero.
    It is then compared with the other terms of its equation.
    """
    table = problem.table(theta)
    sizes = np.maximum(np.abs(table), np.sqrt(np.mean(table[:, :-1] ** 2, axis=1))[:, None])
    sizes[:, -1] = 1
    return ~(margins <= np.where(problem.signs == 0, sizes[problem.free], 1))


def serial_correlation(residuals: Array) -> float:
    """Return the correlation of each residual with the next of the same species."""
    series = [column[~np.isnan(column)] for column in residuals.T]
    return float(sum(e[1:] @ e[:-1] for e in series) / max(sum(e @ e for e in series), 1e-300))
