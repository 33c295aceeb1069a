"""How observations scatter round their expected values: as counts, lognormally or normally."""

import reprlib
from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._labels import Names, in_order
from lvlib.analysis.fitting.unknowns import Mask
from lvlib.formulas.wide_numbers import RARE
from lvlib.tables.names import position, require_among

KINDS = ("counts", "lognormal", "normal")
COUNTS, LOGNORMAL, NORMAL = range(3)
Kinds = str | Mapping[str, str] | None

POISSON = 1e-30  # an overdispersion that is as good as none
_EXACT = 1e-6  # relative errors below this are the solver's own
_SPARE = 5  # with fewer values than this beyond the unknowns, a column could be fitted exactly


class Errors:
    """The data ``table[row, column]``, and the kind and size of each column's errors.

    A column's `variance` is σ² for ln y or for y itself. For counts it is the overdispersion a, in
    the negative binomial variance μ + aμ². Columns in one of the `groups` share theirs. The methods
    take and return flat arrays, with an entry for each value that was `seen`.
    """

    def __init__(
        self, table: Array, kinds: NDArray[np.int64], groups: NDArray[np.int64], limits: Array
    ) -> None:
        self.table, self.kinds, self.groups, self.limits = table, kinds, groups, limits
        self.seen = ~np.isnan(table)
        self.row, self.column = np.nonzero(self.seen)
        self.y, self.group = table[self.seen], groups[self.column]
        self.counts, self.logged = (kinds[self.column] == kind for kind in (COUNTS, LOGNORMAL))
        self.below = self.logged & (self.y == 0)  # which means below the detection limit
        self.floored = np.where(self.below, limits[self.column], self.y)
        self.sizes = np.where(kinds == NORMAL, np.nan_to_num(table).max(axis=0, initial=RARE), 1)
        self.variances = (self.sizes / 2) ** 2  # rough, until there is a curve to judge by

    def of(self, table: Array) -> Self:
        """Return the same errors for other data."""
        other = type(self)(table, self.kinds, self.groups, self.limits)
        other.variances = self.variances
        return other

    def deviations(self, mean: Array) -> Array:
        """Return y less the mean, or for lognormal errors the logarithm of their ratio."""
        ratios = np.log(self.floored / np.maximum(mean, 0))
        ratios[self.below] = np.minimum(ratios[self.below], 0)
        return np.where(self.logged, ratios, self.y - mean)

    def pearson(self, mean: Array, variance: Array | None = None) -> tuple[Array, Array]:
        """Return the deviations in standard deviations, and how fast a rising mean lowers them."""
        variance = self.variances[self.column] if variance is None else variance
        size, deviations = np.maximum(mean, RARE), self.deviations(mean)
        spread = np.sqrt(np.where(self.counts, size + variance * size**2, variance))
        weights = 1 / np.where(self.logged, size * spread, spread)
        idle = (self.below & (deviations == 0)) | (self.counts & (mean <= RARE))
        deviations[idle & (self.y == 0)], weights[idle] = 0, 0
        return deviations / spread, weights

    def residuals(self, mean: Array) -> tuple[Array, Array]:
        """Do the same with deviance residuals, whose squares are -2 ln L but for a constant."""
        residuals, weights = self.pearson(mean)
        if self.counts.any():
            from scipy.special import xlog1py

            far = self.counts & (np.abs(residuals) > 1e-3)
            y, mu, k = self.y[far], mean[far], 1 / self.variances[self.column[far]]
            half = xlog1py(y, k * (y - mu) / (mu * (y + k))) - k * np.log1p((y - mu) / (mu + k))
            exact = np.where(mu > RARE, np.sign(y - mu) * np.sqrt(2 * half), np.inf)
            weights[far] *= residuals[far] / exact
            residuals[far] = exact
        return residuals, weights

    def estimated(self, mean: Array) -> Self:
        """Return a copy with the variances that are likeliest, given these means."""
        result, deviations = copy(self), self.deviations(mean)
        result.variances = self.variances.copy()
        for group in np.unique(self.group):
            own = self.group == group
            if self.kinds[group] == COUNTS:
                variance = _overdispersion(self.y[own], np.maximum(mean[own], RARE))
            else:
                count = max(np.count_nonzero(own & ~self.below), 1)
                variance = deviations[own] @ deviations[own] / count
                variance = max(variance, (_EXACT * self.sizes[group]) ** 2)
            result.variances[self.groups == group] = variance
        return result

    def cost(self, mean: Array) -> float:
        """Return what a fit minimises, in a form that compares different variances too."""
        variance, counts = self.variances[self.column], self.counts
        squares = self.pearson(mean)[0][~counts] ** 2
        total = squares.sum() + np.log(variance[~counts & ~self.below]).sum()
        return float(total - 2 * _log_pmf(self.y[counts], mean[counts], variance[counts]).sum())

    def log_probabilities(self, mean: Array, variance: Array) -> Array:
        """Return ln of the probability of each whole number, or the density of any other value.

        So all kinds of error are on one footing: a continuous one is rounded to give a count.
        """
        from scipy.special import log_ndtr

        spread, whole = np.sqrt(variance), _whole(self.table)[self.column]

        def score(y: Array) -> Array:
            return np.where(self.logged, np.log(y / np.maximum(mean, RARE)), y - mean) / spread

        result = -(score(self.y) ** 2) / 2 - np.log(2 * np.pi * variance) / 2
        result -= np.where(self.logged, np.log(self.y), 0)
        low, high = score(self.y - 0.5), score(self.y + 0.5)
        inner, outer = (log_ndtr(np.where(low > 0, -a, b)) for a, b in ((low, high), (high, low)))
        rounded = whole & (high - low > 1e-4)
        result[rounded] = (inner + np.log1p(-np.exp(outer - inner)))[rounded]
        edge = np.where(whole & (self.floored >= 1), self.floored - 0.5, self.floored)
        result[self.below] = log_ndtr(score(edge))[self.below]
        counts = self.counts
        result[counts] = _log_pmf(self.y[counts], mean[counts], variance[counts])
        return result


def _log_pmf(y: Array, mean: Array, a: Array) -> Array:
    from scipy.special import betaln, xlog1py

    k, mu = 1 / a, np.maximum(mean, RARE)
    return np.asarray(-np.log(y + k) - betaln(k, y + 1) - k * np.log1p(mu / k) - xlog1py(y, k / mu))


def _overdispersion(y: Array, mu: Array) -> float:
    from scipy.optimize import brentq
    from scipy.special import digamma

    def slope(log_a: float) -> float:
        k = np.exp(-log_a)
        terms = digamma(k) - digamma(y + k) + np.log1p(mu / k) + (y - mu) / (k + mu)
        return float(k * terms.sum())

    least, most = np.log(max(1e-3 / max(y.max(), 1), _EXACT**2)), np.log(100)
    if not slope(least) > 0:
        return POISSON
    return float(np.exp(most if slope(most) > 0 else brentq(slope, least, most, xtol=1e-7)))


def _whole(table: Array) -> Mask:
    return np.asarray((np.nan_to_num(table) % 1 == 0).all(axis=0))


def chosen_errors(
    table: Array, names: Names, errors: Kinds, limit: ArrayLike | None, unknowns: int
) -> Errors:
    # A detection limit has no meaning for a count, so one that is given asks for lognormal errors.
    kinds = np.where(_whole(table) & (limit is None), COUNTS, LOGNORMAL)
    if not isinstance(errors, str | Mapping | None):
        raise TypeError(
            "errors must be one word, or a dictionary by column such as "
            f"{{{names[0]!r}: 'counts'}}, but got {reprlib.repr(errors)}."
        )
    told = dict.fromkeys(names, errors) if isinstance(errors, str) else errors or {}
    for name, kind in told.items():
        require_among("errors", str(kind), KINDS)
        i = position("A name in errors", name, names)
        if kind == "counts" and not _whole(table)[i]:
            raise ValueError(
                f"{names[i]!r} has values that are not whole numbers, so they are not counts. "
                "Give the numbers that were counted, or use errors='lognormal'."
            )
        kinds[i] = KINDS.index(kind)

    limits = _limits(table, limit, names)
    table = np.where((kinds == LOGNORMAL) & np.isinf(limits), np.nan, table)  # zeros alone
    groups, positives = np.arange(len(names)), np.count_nonzero(table > 0, axis=0)
    logged = (kinds == LOGNORMAL) & (positives > 0)
    if errors == "lognormal" or (positives[logged] < unknowns + _SPARE).any():
        groups[logged] = logged.argmax()
    return Errors(table, kinds, groups, limits)


def _limits(table: Array, limit: ArrayLike | None, names: Names) -> Array:
    if limit is None:
        return np.asarray(np.where(table > 0, table, np.inf).min(axis=0))
    given = checks.real_array("detection_limit", in_order("detection_limit", limit, names))
    if given.shape not in ((), (len(names),)) or (given <= 0).any():
        raise ValueError(
            "detection_limit must be a positive number, or one for each of the "
            f"{len(names)} species, but got {reprlib.repr(limit)}."
        )
    return given * np.ones(len(names))
