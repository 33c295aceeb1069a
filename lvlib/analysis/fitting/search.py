"""Find starting values, and look for the lowest of the local optima."""

from dataclasses import replace

import numpy as np

from lvlib._checks import Array
from lvlib._progress import progress
from lvlib.analysis.fitting.problem import Optimum, Problem

_SCREENED = 40  # guesses that are compared to choose one start
_ROUGH, _FINE = 60, 1000  # evaluations for each start, and for the best of them
_POLISHED = 3
_SAME = 1e-3  # relative difference between sums of squares that count as one optimum
_RIDGE = 1e-3


def search(problem: Problem, starts: int, rng: np.random.Generator) -> list[Optimum]:
    """Return the distinct optima that `starts` descents reach, lowest first."""
    guess, found = regression(problem), []
    with progress("fit", starts) as report:
        for k in range(starts):
            if k < 2:
                theta = problem.unknowns(guess)
            else:
                rivals = [_varied(problem, guess, rng) for _ in range(_SCREENED)]
                theta = min(rivals, key=problem.squares)
            if k % 2:
                theta = _lengthen(problem, theta)
            found.append(problem.descend(tamed(problem, theta), _ROUGH, 1e-7))
            report(k + 1)
    found = _distinct(found)
    best = [polish(problem, optimum.theta) for optimum in found[:_POLISHED]]
    return _distinct(best + [optimum for optimum in found[_POLISHED:] if optimum.converged])


def polish(problem: Problem, theta: Array) -> Optimum:
    """Descend to the bottom, and check that it is level and not the edge of a cliff."""
    optimum = problem.descend(theta, _FINE)
    slopes, residuals = problem.jacobian(optimum.theta), problem.residuals(optimum.theta)
    # Compare the pull along each parameter with the most that residuals of this size could exert.
    most = np.maximum(np.linalg.norm(slopes, axis=0), 1e-3) * max(np.linalg.norm(residuals), 1e-3)
    level = slopes.any() and (np.abs(residuals @ slopes) < 1e-3 * most).all()
    return replace(optimum, converged=bool(optimum.converged and level))


def regression(problem: Problem) -> Array:
    """Estimate the table from the change in ln x over each gap, which is r dt + A ∫x dt."""
    times, n = np.unique(problem.times), len(problem.fixed)
    logs = np.transpose(
        [
            np.interp(times, problem.times[seen], column[seen])
            for column, seen in zip(problem.logs.T, problem.seen.T, strict=True)
        ]
    )
    x = np.exp(logs)
    terms = np.column_stack([(x[1:] + x[:-1]) / 2, np.ones(times.size - 1)])
    # Across a long gap the trapezium rule is poor, so that gap is given less weight.
    gaps = np.diff(times)[:, None]
    weights = np.minimum(1, np.median(gaps) / gaps) ** 2
    terms, changes = weights * gaps * terms, weights * np.diff(logs, axis=0)
    table = np.nan_to_num(problem.fixed)
    for i, free in enumerate(problem.free[:, : n + 1]):
        unexplained = changes[:, i] - terms @ table[i, : n + 1]
        table[i, : n + 1][free] = np.linalg.lstsq(terms[:, free], unexplained, rcond=_RIDGE)[0]
    table[:, -1] = logs[0]
    return table


def tamed(problem: Problem, theta: Array) -> Array:
    """Slow the free rates down until the run reaches the end of the record."""
    for _ in range(30):
        if problem.squares(theta) < np.inf:
            break
        table = problem.table(theta)
        table[:, :-1] /= 2
        theta = problem.unknowns(table)
    return theta


def _varied(problem: Problem, guess: Array, rng: np.random.Generator) -> Array:
    """Change each species' pace and start, leaving its mean growth rate near zero."""
    table, n = guess.copy(), len(guess)
    pace = rng.normal(0.1, 0.5) + rng.normal(0, 0.4, (n, 1))
    table[:, :-1] *= np.exp(pace + rng.normal(0, 0.1, (n, n + 1)))
    table[:, -1] += rng.normal(0, 0.7, n) * np.nanstd(problem.logs, axis=0)
    return problem.unknowns(table)


def _lengthen(problem: Problem, theta: Array) -> Array:
    """Fit ever longer openings of the record, so that a cycle never slips out of step."""
    known = np.cumsum(problem.seen.sum(axis=1))
    count = int(np.searchsorted(known, 3 * theta.size)) + 1
    count = max(count, int(np.sum(problem.times == 0)) + 1, problem.times.size // 20)
    while count < problem.times.size:
        opening = problem.until(count)
        theta = opening.descend(tamed(opening, theta), _ROUGH // 4, 1e-3).theta
        count += count // 2
    return theta


def _distinct(optima: list[Optimum]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: optimum.squares):
        if not kept or optimum.squares > kept[-1].squares * (1 + _SAME) + 1e-12:
            kept.append(optimum)
    return kept
