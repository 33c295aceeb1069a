"""The unknowns, the curves and the errors together: how unlikely the data are, at any theta."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lvlib._checks import Array
from lvlib._memory import require_memory
from lvlib.analysis.fitting.curves import Curves
from lvlib.analysis.fitting.experiments import Experiments
from lvlib.analysis.fitting.likelihood import Errors, Kinds, chosen_errors
from lvlib.analysis.fitting.unknowns import Unknown, Unknowns
from lvlib.models.base import Model


@dataclass(frozen=True, eq=False)
class Problem:
    """The populations follow their equations exactly. The rows are each experiment's in turn."""

    unknowns: Unknowns
    curves: list[Curves]
    errors: Errors
    keeps_in_step = False  # whether the data pull a cycle into step, which leaves few local optima

    @property
    def records(self) -> list[slice]:
        """The rows of each experiment."""
        edges = np.cumsum([0, *(each.times.size for each in self.curves)]).tolist()
        return list(map(slice, edges, edges[1:]))

    @property
    def times(self) -> Array:
        return np.concatenate([each.times for each in self.curves])

    def until(self, time: float) -> Self:
        """Return the problem for the opening of each record."""
        curves = [replace(each, times=each.times[each.times <= time]) for each in self.curves]
        errors = self.errors.of(self.errors.table[self.times <= time])
        return replace(self, curves=curves, errors=errors)

    def run(self, theta: Array, slopes: bool = False) -> Array | None:
        """Return ``[value seen, 0]`` as expected, and after it any derivatives by theta."""
        values, first = self.unknowns.values(theta), 0
        table = np.zeros((*self.errors.table.shape, 1 + slopes * theta.size))
        for curves in self.curves:
            if (run := curves.run(values, slopes)) is None:
                return None
            places = [0, *(1 + slot for slot in curves.slots * slopes)]
            table[first : first + len(run), :, places] = run
            first += len(run)
        table = table[self.errors.seen]
        if slopes:
            table[:, 1:] *= self.unknowns.slopes(theta)
        return table

    def expected(self, theta: Array) -> tuple[Array, Array]:
        """Return the mean of each value seen, and the variance of its errors."""
        run = self.run(theta)
        mean = np.full(self.errors.y.size, np.nan) if run is None else run[:, 0]
        return mean, self.errors.variances[self.errors.column]

    def deviance(self, theta: Array) -> float:
        """Return -2 ln L but for a constant. It is infinite for a run that fails."""
        residuals = self.errors.residuals(self.expected(theta)[0])[0]
        total = float(residuals @ residuals)
        return total if total < np.inf else np.inf

    def slopes(self, theta: Array) -> tuple[Array, Array] | None:
        """Return the gradient of ln L, and a matrix J for which JᵀJ is nearly its curvature."""
        if (run := self.run(theta, True)) is None:
            return None
        residuals, weights = self.errors.residuals(run[:, 0])
        jacobian = weighted(weights, run[:, 1:])
        return residuals @ jacobian, jacobian

    def information(self, theta: Array) -> Array:
        """Return the J for which JᵀJ is Fisher's information. It begins with the values seen."""
        if (run := self.run(theta, True)) is None:
            return np.zeros((self.errors.y.size, theta.size))
        return weighted(self.errors.pearson(run[:, 0])[1], run[:, 1:])

    def rescaled(self, theta: Array) -> Self:
        """Return the problem with errors of the sizes that are likeliest at theta."""
        return replace(self, errors=self.errors.estimated(self.expected(theta)[0]))

    def cost(self, theta: Array) -> float:
        return self.errors.cost(self.expected(theta)[0])

    def is_alias(self, theta: Array) -> bool:
        """Say whether a run turns round more often than the data were sampled.

        It could pass through the same points as a slower one, or one that cycles the other way.
        """
        most = max(each.intervals for each in self.curves)
        for curves in self.curves:
            allowed = float(most)
            if curves.model.changes_with_time:  # the seasons may rightly be that quick
                allowed = max(most, 2 * curves.turns(self.unknowns.values(self.unknowns.first)))
            if curves.turns(self.unknowns.values(theta)) > allowed:
                return True
        return False


def weighted(weights: Array, slopes: Array) -> Array:
    """A value with no weight may have slopes that are NaN."""
    return np.where(weights[:, None] != 0, weights[:, None] * slopes, 0)


def posed(
    models: Sequence[Model],
    experiments: Experiments,
    entries: list[Unknown],
    slots: list[dict[str, int]],
    errors: Kinds,
    limit: ArrayLike | None,
) -> Problem:
    """The `entries` are the parameters, at their `slots` for each model, and then the starts."""
    if not entries:
        raise ValueError("There is nothing to fit: free is empty, and x0 gives every start.")
    names, rises = experiments.observed[0].names, experiments.rises
    unknown = np.isnan(experiments.known)
    start_slots = len(entries) - unknown.sum() + np.cumsum(unknown).reshape(unknown.shape) - 1
    curves, tables = [], []
    for k, observed in enumerate(experiments.observed):
        origin, known = experiments.origins[k], experiments.known[k]
        times = observed.t[observed.t >= origin] - origin
        own = [*slots[k].values(), *start_slots[k, unknown[k]].tolist()]
        curves.append(Curves(models[k], tuple(slots[k]), known, own, origin, times, names, rises))
        table = observed.x[observed.t >= origin]
        tables.append(np.where(np.outer(times == 0, rises), np.nan, table))

    scatter = chosen_errors(np.concatenate(tables), names, errors, limit, len(entries))
    values, fewest = np.count_nonzero(~scatter.below), min(each.intervals for each in curves)
    if values <= len(entries) or not fewest:
        raise ValueError(
            f"observed must have more values than the {len(entries)} free parameters, and "
            f"more than one time{' in each experiment' * (len(curves) > 1)}, but has {values} "
            f"at {min(np.unique(each.times).size for each in curves)} times"
            f"{' or more' * (len(curves) > 1)}."
        )
    require_memory(
        80 * scatter.table.size * len(entries),
        f"Fitting {len(entries):,} parameters to {scatter.table.size:,} values",
        "Fit fewer species, or fix some of the parameters.",
    )
    return Problem(Unknowns(entries), curves, scatter)
