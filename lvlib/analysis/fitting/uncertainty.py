"""What the curvature at an optimum, and the residuals round it, say about how far to trust it."""

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.fitting.likelihood import POISSON
from lvlib.analysis.fitting.search import Optimum
from lvlib.analysis.fitting.unknowns import Mask

_FLAT = 1e-8  # a singular value this far below the largest is lost in the solver's own error
_ALIKE = 0.05  # what is left when effects of size 1 are as good as cancelled
_LEASH = 3  # strides: a linear estimate of an error means nothing beyond this
_FEW = 0.2  # a count with a smaller mean is nearly always 0, and its residual says nothing
_BY_CHANCE = 2.71  # twice the log-likelihood ratio that independent errors pass once in twenty
_EXACT = 1e-2  # residuals this small, beside the least errors that we allow, are the solver's own


class Uncertainty:
    """Fisher's information JᵀJ, with a sandwich correction in theta's covariance.

    The correction allows for errors that were estimated from the fit's own residuals, and for
    any `serial` correlation between successive ones, as a first-order autoregression.
    """

    def __init__(self, best: Optimum) -> None:
        from scipy.special import stdtrit

        problem, errors = best.problem, best.problem.errors
        self.jacobian = jacobian = np.nan_to_num(
            problem.information(best.theta), posinf=0, neginf=0
        )
        self.sizes = np.linalg.norm(jacobian, axis=0).clip(1e-150)
        basis, singular, directions = np.linalg.svd(jacobian / self.sizes, full_matrices=False)
        flat = singular <= _FLAT * singular[0]
        self.adrift = np.linalg.norm(directions[flat], axis=0) > 1e-3
        basis, seen = basis[:, ~flat], errors.y.size

        mean, variance = problem.expected(best.theta)
        residuals, weights = errors.pearson(mean, variance)
        telling = (weights != 0) & ~(errors.counts & (mean < _FEW))
        # Rows after those of the values seen belong to the variances, and are left as they are.
        self.group = np.pad(
            errors.group, (0, len(jacobian) - seen), constant_values=len(errors.groups)
        )
        leverages = np.sum(basis[:seen] ** 2, axis=1)
        left, squares = (
            np.bincount(errors.group, telling * each, len(errors.groups) + 1)
            for each in (1 - leverages, residuals**2)
        )
        self.freedom = left.clip(1)
        self.freedom[-1] = max(left.sum(), 1)
        self.inflation: Array = np.sqrt(squares / self.freedom).clip(1)

        experiment = np.repeat(range(len(problem.curves)), [c.times.size for c in problem.curves])
        series = errors.column * len(problem.curves) + experiment[errors.row]
        order = np.argsort(series, kind="stable")
        self._order = order = order[telling[order]]
        self._follows = np.diff(series[order], prepend=-1) == 0
        scales = self.inflation[errors.group[order], None]
        table = np.c_[basis[order], residuals[order]] / scales
        if len(jacobian) > seen:  # a filter's effects depend on the errors, so none is taken out
            table = table[:, -1:]
        self.serial, self._excess = _autoregression(table, self._follows)
        if self.serial:  # the variance is then far less well known
            slowness = 1 + 2 * (1 + self.serial) / (1 - self.serial)
            self.freedom = np.maximum(self.freedom / slowness, np.minimum(self.freedom, 4))
        else:  # the variance of Poisson counts is known
            poisson = np.append(errors.variances == POISSON, False) & (self.inflation == 1)
            self.freedom[poisson] = np.inf

        effects = self._carried(basis / singular[~flat] @ directions[~flat] / self.sizes)
        self.covariance: Array = effects.T @ effects
        self.covariance[self.adrift, self.adrift] = np.inf
        leash = np.diag(1 / (_LEASH * problem.unknowns.strides(best.theta)))
        root = np.linalg.pinv(np.vstack([jacobian, leash]), rcond=0)
        self.leashed: Array = root @ root.T
        """The inverse of the information, kept finite."""
        self.margins = self.reaches(np.eye(best.theta.size)) * np.sqrt(np.diag(self.leashed))
        # What the data leave to the leash, and then their own share, corrected.
        held, effects = leash @ self.leashed, self._carried(jacobian @ self.leashed)
        quantile = stdtrit(self.freedom[np.unique(errors.group)].sum(), 0.975)
        self.region: Array = quantile**2 * (held.T @ held + effects.T @ effects)
        """The covariance, kept finite and scaled to give 95% intervals."""

    def _carried(self, effects: Array) -> Array:
        """Turn the effects of each error into those of the independent shocks behind them."""
        from scipy.linalg import solve_banded

        effects = effects * self.inflation[self.group, None]
        if self.serial:
            carried = self.serial * self._follows
            bands = np.array([-carried, np.ones(carried.size)])
            fresh = self._excess * np.sqrt(1 - carried[:, None] ** 2)
            effects[self._order] = fresh * solve_banded((0, 1), bands, effects[self._order])
        return np.asarray(effects)

    def reaches(self, gradients: Array) -> Array:
        """Return how many of its plain standard errors a 95% interval spans, to each side.

        Each row is the gradient of one quantity. The degrees of freedom are Satterthwaite's.
        """
        from scipy.special import stdtrit

        plain = self.jacobian @ (self.leashed @ gradients.T)
        squares = self._carried(plain) ** 2
        shares = np.array([squares[self.group == g].sum(axis=0) for g in range(self.freedom.size)])
        total = shares.sum(axis=0)
        freedom = 1 / np.sum((shares / total) ** 2 / self.freedom[:, None], axis=0)
        reaches = stdtrit(freedom, 0.975) * np.sqrt(total / np.sum(plain**2, axis=0))
        return np.asarray(np.nan_to_num(reaches, nan=2, posinf=2))

    def inseparable(self, undetermined: Mask) -> list[list[int]]:
        """Return the groups of undetermined unknowns whose effects on the curves can cancel."""
        from scipy.sparse.csgraph import connected_components

        members = np.flatnonzero(undetermined & (self.sizes > 1e-5 * self.sizes.max()))
        if members.size < 2:
            return []
        _, singular, directions = np.linalg.svd((self.jacobian / self.sizes)[:, members], False)
        weak = directions[singular < _ALIKE]
        count, group = connected_components(np.abs(weak.T @ weak) > _ALIKE)
        groups = (members[group == k].tolist() for k in range(count))
        return [each for each in groups if len(each) > 1]


def _autoregression(table: Array, follows: Mask) -> tuple[float, float]:
    """Return the errors' serial correlation, and their size beside what the residuals suggest.

    The last column holds the residuals, and the others span what the fit could absorb. That hides
    much of the correlation, which restricted maximum likelihood allows for.
    """
    from scipy.optimize import minimize_scalar

    freedom = len(table) - table.shape[1] + 1
    if freedom < 4 or np.abs(table[:, -1]).max() < _EXACT:
        return 0, 1

    def restricted(rho: float) -> tuple[float, float]:
        carried = rho * follows[:, None]
        white = (table - carried * np.roll(table, 1, axis=0)) / np.sqrt(1 - carried**2)
        *absorbed, left = np.abs(np.diag(np.linalg.qr(white, "r"))).clip(1e-100)
        cost = 2 * freedom * np.log(left) + 2 * np.log(absorbed).sum()
        return cost + np.log(1 - carried**2).sum(), left

    # A memory of over a quarter of a series could not be told from a trend.
    most = np.exp(-4 * np.count_nonzero(~follows) / follows.size)
    rho = float(minimize_scalar(lambda rho: restricted(rho)[0], bounds=(0, most)).x)
    (cost, left), (plain_cost, plain_left) = restricted(rho), restricted(0)
    return (rho, max(left / plain_left, 1)) if plain_cost - cost > _BY_CHANCE else (0, 1)
