"""Look for the highest of the likelihood's local peaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np

from lvlib._checks import Array
from lvlib._progress import progress
from lvlib.analysis.fitting.problem import Problem
from lvlib.analysis.fitting.unknowns import Unknowns

_SCREENED = 40  # guesses that are compared to choose one start
_ROUGH, _FINE = 40, 300  # evaluations for each start, and for the best of them
_POLISHED = 3
_SAME = 0.02  # a difference in -2 ln L within which two optima count as one
_LEVEL = 1e-3  # the most that a further stride may promise, at a true minimum
# Dampings, beside the greatest curvature. The least keeps a descent from drifting along a ridge.
_DAMPINGS = 10 ** np.arange(-14, 12, 0.2)[:, None]
_NEAREST, _FURTHEST = 0.3, 3.0  # how widely a random guess strays, in the logarithm


class Landscape(Protocol):
    @property
    def unknowns(self) -> Unknowns: ...
    def deviance(self, theta: Array) -> float: ...
    def slopes(self, theta: Array) -> tuple[Array, Array] | None: ...


@dataclass(frozen=True)
class Optimum:
    """Where one descent ended. Its `problem` has errors of the sizes that suit it."""

    problem: Problem
    theta: Array
    cost: float
    converged: bool


class _Steps:
    """Levenberg and Marquardt's steps from a point, for a range of dampings, longest first."""

    def __init__(self, landscape: Landscape, theta: Array, radius: float) -> None:
        strides, found = landscape.unknowns.strides(theta), landscape.slopes(theta)
        self.exist = found is not None and np.abs(np.vstack(found)).max() < 1e100
        if found is not None and self.exist:
            # An unknown with little effect may take a whole stride, however cautious the rest are.
            scales = np.clip(
                1 / np.linalg.norm(found[1], axis=0), strides, strides / min(radius, 1)
            )
            _, singular, directions = np.linalg.svd(found[1] * scales, full_matrices=False)
            pull, curvature = directions @ (found[0] * scales), singular**2
            steps = pull / (curvature + _DAMPINGS * max(curvature[0], 1e-12))
            self.ends = theta + scales * (steps @ directions)
            self.lengths = np.linalg.norm(steps, axis=1)
            self.gains = 2 * steps @ pull - steps**2 @ curvature
            near = np.linalg.norm((self.ends - theta) / strides, axis=1) <= 1
            self.promise = self.gains[near.argmax()]  # of a whole stride

    def within(self, radius: float) -> tuple[Array, float, float]:
        """Return where the best step ends, its length, and the fall that it promises."""
        k = np.argmax(self.lengths <= radius)
        return self.ends[k], self.lengths[k], self.gains[k]


def descend(
    landscape: Landscape, theta: Array, evaluations: int, tolerance: float, enough: float = -np.inf
) -> tuple[Array, float, bool]:
    """Return where Levenberg and Marquardt's method ends, the deviance, and if it is level there.

    It stops early at a deviance that is low `enough`. SciPy's method takes only sums of squares,
    which a Kalman filter's likelihood is not.
    """
    deviance, radius, promise = landscape.deviance(theta), 1.0, np.inf
    if not enough < deviance < np.inf:
        return theta, deviance, False
    steps = _Steps(landscape, theta, radius)
    for _ in range(evaluations if steps.exist else 0):
        promise = steps.promise
        trial, length, gain = steps.within(radius)
        if promise < tolerance or gain < tolerance / 100 or radius < 1e-12:
            return theta, deviance, bool(promise < max(tolerance, _LEVEL))
        lower = landscape.deviance(trial)
        # A straight step leaves the floor of a curved valley, and a short second one regains it.
        if (
            deviance - gain / 4 < lower < np.inf
            and (back := _Steps(landscape, trial, radius)).exist
        ):
            second, _, regained = back.within(length / 2)
            if lower - 2 * regained < deviance and (after := landscape.deviance(second)) < lower:
                trial, lower = second, after
        if deviance - lower < gain / 4:
            radius = length / (2 if lower < deviance else 4)
        elif deviance - lower > gain * 3 / 4:
            radius = min(max(radius, 2 * length), 10)
        if lower < deviance:
            theta, deviance = trial, lower
            if deviance < enough or not (steps := _Steps(landscape, theta, radius)).exist:
                return theta, deviance, False
    return theta, deviance, bool(promise < max(tolerance, _LEVEL**2))  # it was still moving


def polish(problem: Problem, theta: Array, rough: bool = False) -> Optimum:
    """Descend, and estimate the sizes of the errors, in turn until both have settled."""
    turns, evaluations, tolerance = (3, _ROUGH // 5, _LEVEL) if rough else (40, _FINE, 1e-9)
    if problem.deviance(theta) == np.inf:
        return Optimum(problem, theta, np.inf, False)
    problem, level = problem.rescaled(theta), False
    for turn in range(turns):
        theta, _, level = descend(problem, theta, evaluations, tolerance)
        before, problem = problem.errors.variances, problem.rescaled(theta)
        changes = np.log(problem.errors.variances / before)[problem.errors.group]
        # One size for all the errors has no bearing on where the optimum is.
        spread = np.ptp(np.append(changes, [0] * int(problem.errors.counts.any())))
        if spread < 1e-5 or (turn and not level):
            break
    if problem.is_alias(theta):
        return Optimum(problem, theta, np.inf, False)
    return Optimum(problem, theta, problem.cost(theta), level)


def search(problem: Problem, guesses: Iterator[Array], starts: int) -> list[Optimum]:
    """Return the distinct optima that `starts` descents reach, best first."""
    likeliest, found = next(guesses), []
    if starts == 1:
        theta = descend(problem, _tamed(problem, likeliest), _ROUGH, _LEVEL)[0]
        return [polish(problem, theta)]
    with progress("fit", starts + _POLISHED) as report:
        for k in range(starts):
            theta = (
                likeliest
                if k < 2 - problem.keeps_in_step
                else min(islice(guesses, _SCREENED), key=problem.deviance)
            )
            if k % 2 and not problem.keeps_in_step:
                theta = _lengthen(problem, theta)
            # Far from the data, one column's errors could swell until the fit ignored it.
            theta = descend(problem, _tamed(problem, theta), _ROUGH, 1e-4)[0]
            found.append(polish(problem, theta, rough=True))
            report(k + 1)
        found = distinct(found)
        for k, optimum in enumerate(found[:_POLISHED]):
            if optimum.cost < found[0].cost + 10:
                found[k] = polish(optimum.problem, optimum.theta)
            report(starts + k + 1)
    found = distinct(found)
    return [found[0], *(optimum for optimum in found[1:] if optimum.converged)]


def distinct(optima: list[Optimum]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: optimum.cost):
        if not kept or kept[-1].cost + _SAME < optimum.cost < np.inf:
            kept.append(optimum)
    return kept


def _tamed(problem: Problem, theta: Array) -> Array:
    """Slow the model down until its run reaches the end of the record."""
    for halvings in range(20):
        if problem.deviance(slower := problem.unknowns.quickened(theta, 0.5**halvings)) < np.inf:
            return slower
    return theta


def _lengthen(problem: Problem, theta: Array) -> Array:
    """Fit ever longer openings of the record, so that a cycle never slips out of step."""
    times = np.sort(problem.times[problem.errors.row])
    count = max(3 * theta.size, times.size // 20, int(np.sum(times == 0)))
    while count < times.size:
        opening = problem.until(times[count])
        theta = descend(opening, _tamed(opening, theta), _ROUGH // 4, 1e-2)[0]
        count += count // 2
    return theta


def guesses_near(problem: Problem, first: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the `first` guess, and then random ones near it, or near it at a better pace."""
    yield first
    unknowns, paced = problem.unknowns, []
    for factor in 2 ** np.arange(-10, 10, 0.25):
        theta = unknowns.quickened(first, factor)
        if (deviance := problem.deviance(theta)) < np.inf and not problem.is_alias(theta):
            paced.append((deviance, factor))
        elif paced:
            break
    centres = [unknowns.quickened(first, min(paced)[1])] if paced else []
    if not paced or paced[-1][1] >= 1:
        centres.append(first)
    doubts = np.array([each.doubt for each in unknowns.entries])
    while True:
        centre = centres[rng.integers(len(centres))]
        for _ in range(_SCREENED):
            reach = _NEAREST * (_FURTHEST / _NEAREST) ** rng.random()
            yield centre + rng.normal(0, reach * doubts)


def paces(problem: Problem, theta: Array) -> Array:
    """Return the power of 1/time in each unknown's units, as the rates themselves show it."""
    values, rng = problem.unknowns.values(theta), np.random.default_rng(0)
    powers = np.zeros(theta.size)
    for curves in problem.curves:
        own, start = curves.split(values)
        n, count = start.size, 3 * own.size + 3
        x = np.where(start, start, np.abs(start).max() or 1) * rng.lognormal(0, 1, (count, n))
        formulas = curves.model.write_formulas(curves.free)
        assert formulas is not None
        times = curves.origin + rng.random(count) * curves.times[-1]
        rates, slopes = formulas.linearised(times, np.c_[x, np.tile(own, (count, 1))])
        terms = np.c_[(slopes[:, :n, n:] * own).reshape(count * n, -1), rates[:, :n].ravel()]
        terms = np.nan_to_num(terms / np.abs(terms).max(axis=1, keepdims=True))
        powers[curves.slots[: own.size]] = np.linalg.lstsq(terms[:, :-1], terms[:, -1])[0]
    return powers.round().clip(-1, 1)
