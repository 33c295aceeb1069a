"""What the data and the residuals say about how far to trust a fit."""

from itertools import pairwise

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.fitting.search import Optimum
from lvlib.analysis.fitting.uncertainty import Uncertainty
from lvlib.analysis.fitting.unknowns import Mask
from lvlib.tables.names import quoted

_EXACT = 1e-6  # residuals this small are the solver's own
_BY_CHANCE = 1e-3  # how often each test may take true replicates to have begun apart
_VANISHED = 7  # the logarithm of the factor by which a parameter has closed in on a bound


def alarms(best: Optimum, uncertainty: Uncertainty, vague: Mask) -> list[str]:
    """Return the notes that are raised as warnings too."""
    notes, names = [], best.problem.unknowns.names
    if not best.converged:
        notes.append(
            "The fit has not converged, so its values and errors are not to be trusted. "
            "Try more starts, a guess, or fewer free parameters."
        )
    if vague.any():
        notes.append(
            f"The data cannot determine {quoted([names[p] for p in np.flatnonzero(vague)])}."
        )
    for group in uncertainty.inseparable(vague):
        notes.append(
            f"They cannot separate {quoted([names[p] for p in group])}: a change in one can be "
            "made up for by the rest. Hold one fixed, or add an experiment."
        )
    return notes


def about_bounds(best: Optimum, uncertainty: Uncertainty) -> list[str]:
    notes, unknowns, problem = [], best.problem.unknowns, best.problem
    nearness = np.where(unknowns.bounded, np.abs(best.theta), -best.theta)
    pressed = ~unknowns.linear & (nearness > _VANISHED) & (uncertainty.sizes < 0.1)
    free = {slot for curves in problem.curves for slot in curves.slots[: len(curves.free)]}
    for p in sorted(free.intersection(np.flatnonzero(pressed).tolist())):
        name = unknowns.names[p]
        if unknowns.bounded[p] or unknowns.offsets[p]:
            notes.append(f"{name!r} came to rest against a bound.")
        else:
            notes.append(
                f"Kept from changing sign, {name!r} fell towards zero. '?' allows either sign."
            )
    unfound: dict[str, None] = {}
    for curves, rows in zip(problem.curves, problem.records, strict=True):
        opening = problem.errors.table[rows][curves.times == 0, : curves.known.size]
        zeros = (opening == 0).any(axis=0) & np.isnan(curves.known)
        unfound |= dict.fromkeys(curves.columns[i] for i in np.flatnonzero(zeros))
    if names := [*unfound]:
        notes.append(
            f"The first count of {quoted(names)} is zero. If there truly were none, "
            f"say so, as in x0={{{names[0]!r}: 0}}."
        )
    return notes


def about_zeros(best: Optimum, mean: Array) -> list[str]:
    errors, names = best.problem.errors, best.problem.curves[0].columns
    zeros = np.bincount(errors.column[errors.below & (mean > 0)])  # none for an absent species
    return [
        f"{names[i]!r} has {zeros[i]} zero{'s' * int(zeros[i] > 1)}, "
        f"taken to mean less than {errors.limits[i]:.4g}; detection_limit changes that."
        for i in np.flatnonzero(zeros)
    ]


def about_residuals(best: Optimum, residuals: Array, rms: float, serial: float) -> list[str]:
    problem, errors, notes = best.problem, best.problem.errors, []
    columns = [np.log(errors.y[(errors.column == c) & (errors.y > 0)]) for c in {*errors.column}]
    variance = sum(z.size * z.var() for z in columns if z.size) / np.count_nonzero(errors.y > 0)
    # Small counts scatter widely in ln x, however good the model.
    if (rms**2 - np.mean(errors.counts[errors.y > 0] / errors.y[errors.y > 0])) > variance / 2 > 0:
        notes.append("The model accounts for less than half of the variance in ln x.")
    if serial:
        advice = "" if problem.keeps_in_step else ", or need process_noise=True"
        notes.append(
            f"Successive residuals are correlated ({serial:.2f}), and the intervals allow for "
            f"that. The model may be wrong{advice}."
        )
    names, columns = problem.curves[0].columns, [*np.where(errors.table == 0, np.nan, residuals).T]
    apart = [
        name
        for name, column in zip(names, columns, strict=True)
        if any(_began_apart(problem.times[rows], column[rows]) for rows in problem.records)
    ]
    if apart:
        notes.append(
            f"The replicates of {quoted(apart)} seem to have begun apart, and one curve through "
            "them all gives wrong rates. Give lv.fit a list, with one Observations for each."
        )
    return notes


def _began_apart(times: Array, residuals: Array) -> bool:
    """Say whether replicates differ far more at first than later, or keep their order."""
    from scipy.special import fdtrc, ndtr

    if np.diff(times).all():
        return False
    groups = _at_each_time(times, residuals)
    offsets = [group - group.mean() for group in groups if group.size > 1]
    if len(offsets) < 3 or np.abs(offsets[0]).max() < _EXACT:
        return False
    first, late = offsets[0], offsets[len(offsets) // 2 :]
    freedom = sum(each.size - 1 for each in late)
    noise = max(sum(each @ each for each in late) / freedom, _EXACT**2)
    if fdtrc(first.size - 1, freedom, first.var(ddof=1) / noise) < _BY_CHANCE:
        return True
    # By chance, the cosine between the offsets of k replicates has the variance 1 / (k - 1).
    directions = [each / max(np.linalg.norm(each), _EXACT) for each in offsets]
    pairs = [(a, b) for a, b in pairwise(directions) if a.size == b.size]
    spread = np.sqrt(sum(1 / (a.size - 1) for a, _ in pairs))
    return bool(pairs and ndtr(-sum(a @ b for a, b in pairs) / spread) < _BY_CHANCE)


def _at_each_time(times: Array, residuals: Array) -> list[Array]:
    kept = ~np.isnan(residuals)
    return np.split(residuals[kept], np.flatnonzero(np.diff(times[kept])) + 1)
