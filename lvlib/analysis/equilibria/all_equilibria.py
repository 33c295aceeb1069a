"""`all_equilibria`: exactly for a small GLV, and by a search of a box for any other model."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._progress import progress
from lvlib.analysis.equilibria.at_rest import sharpened
from lvlib.analysis.equilibria.box import Box, Ranges, model_and_box, rough_equilibria
from lvlib.analysis.equilibria.newton import newton
from lvlib.analysis.equilibria.stability import StabilityReport, report_on
from lvlib.models.base import Model
from lvlib.models.function import AnyModel
from lvlib.models.glv import require_glv

MOST_SPECIES = 14


class Equilibria(tuple[StabilityReport, ...]):
    """A tuple of reports that prints as a table."""

    searched: tuple[str, ...] = ()  # the names, if the reports come from a search

    def __repr__(self) -> str:
        lines = ["abundance, or [invasion rate] of an absent species"]
        if self.searched:
            lines.append(" ".join(f"{name:>9} " for name in self.searched).rstrip())
        for report in self:
            others = 1 - np.eye(report.equilibrium.size)
            fed = np.count_nonzero(np.nan_to_num(report.jacobian) * others, axis=1)
            cells = zip(report.equilibrium, report.invasion_rates, fed, strict=True)
            lines.append(
                " ".join(
                    f"{x:9.4g} " if x or (is_fed and self.searched) else f"{f'[{rate:+.3g}]':>10}"
                    for x, rate, is_fed in cells
                )
                + f"  {report.verdict}{'' if report.isolated else ', one of a family'}"
                + f" ({report.note})" * bool(report.note)
            )
        if self.searched:
            lines.append(f"A search of the box found {len(self)}, and may have missed others.")
        return "\n".join(lines)


def all_equilibria(
    model: AnyModel, *, within: Ranges | None = None, names: Iterable[str] | None = None
) -> tuple[StabilityReport, ...]:
    """Return a report on every equilibrium, fewest species first.

    For a :class:`GLV` the list is complete: it has all with no negative abundance. For any other
    model it comes from a search of a box, which can miss some, above all among many species.

    A stable one is a possible end of a run: its species are stable among themselves, and every
    absent species has a negative invasion rate. Cycles and chaos are not listed. A continuous
    family of equilibria is represented by one member, with ``isolated=False``; a search gives
    one for each verdict.

    Parameters
    ----------
    model
        Any model whose rates do not change with time, or a function ``f(t, x)``.
    within
        The lowest and highest value of each species, by name or in order. The box includes its
        boundaries. A :class:`GLV` needs none.
    names
        The species' names, for a model given as a function.

    Raises
    ------
    ValueError
        For a :class:`GLV` of more than 14 species, since each of the 2ⁿ subsets has to be tried.

    Notes
    -----
    The search starts Newton's method from 100 points for each species, up to 2,000. Two equilibria
    that agree to five digits count as one.

    Examples
    --------
    >>> reports = lv.all_equilibria(lv.GLV([1, 1], [[-1, -2], [-2, -1]]))
    >>> reports
    abundance, or [invasion rate] of an absent species
          [+1]       [+1]  unstable
            1        [-1]  stable
          [-1]         1   stable
       0.3333     0.3333   unstable
    >>> [report.equilibrium for report in reports if report.verdict == "stable"]
    [array([1., 0.]), array([0., 1.])]
    >>> lv.all_equilibria(lv.Equations("N' = N*(N - 1)*(1 - N/5)"), within={"N": (0, 5)})
    abundance, or [invasion rate] of an absent species
            N
          [-1]  stable
            1   unstable
            5   stable
    A search of the box found 3, and may have missed others.
    """
    if within is not None:
        return equilibria_in(*model_and_box(model, within, names))
    reason = "Only then is each equilibrium the solution of a linear system."
    model = require_glv(model, reason, "give a box to search, as in within={'N': (0, 5), …}")
    n = model.r.size
    if n > MOST_SPECIES:
        raise ValueError(
            f"model has {n} species, and all_equilibria takes at most {MOST_SPECIES}: it would "
            f"have to try 2^{n} subsets. Use lv.simulate to see where a run ends, and "
            "lv.stability(model, at=...) to examine that point."
        )
    subsets = [list(subset) for size in range(n + 1) for subset in combinations(range(n), size)]
    reports = []
    with progress("equilibria", len(subsets)) as report:
        for done, present in enumerate(subsets):
            with suppress(ValueError):  # these species have none
                point = model.exact_equilibrium(present)
                if np.all(point.x[present] > 0):
                    reports.append(report_on(model, point))
            report(done)
    return Equilibria(reports)


def equilibria_in(model: Model, box: Box) -> Equilibria:
    if model.glv_form and box.low.min() >= 0:
        return Equilibria(each for each in all_equilibria(model) if box.holds(each.equilibrium))
    found, reports = rough_equilibria(model, box, box.starts()), list[StabilityReport]()
    # Only shares have their total fixed. Any other conserved total makes a family.
    totals = np.ones((int(model.adds_up_to_one), box.low.size))
    while len(found):
        guess, x = found[0], newton(model, found[0], totals)
        found = found[~_same(found, guess, box)]
        if x is None or not box.holds((point := sharpened(model, x, totals)).x):
            continue
        if point.family:  # keep members that are well apart, among which the verdict may differ
            fellows = ((found != 0) == (guess != 0)).all(axis=1)
            found = found[~fellows | (np.abs(found - guess) / box.width > 0.2).any(axis=1)]
        report = report_on(model, point)
        if not any(_stands_for(other, report, box) for other in reports):
            reports.append(report)
    result = Equilibria(sorted(reports, key=_fewest_first))
    result.searched = model.names
    return result


def _same(x: Array, other: Array, box: Box) -> NDArray[np.bool_]:
    close = np.abs(x - other) <= 1e-5 * np.abs(other) + 1e-12 * box.width
    return np.asarray(close.all(axis=-1))


def _stands_for(known: StabilityReport, new: StabilityReport, box: Box) -> bool:
    if known.isolated or new.isolated:
        return bool(_same(known.equilibrium, new.equilibrium, box))
    same_species = np.array_equal(known.equilibrium != 0, new.equilibrium != 0)
    return same_species and known.verdict == new.verdict


def _fewest_first(report: StabilityReport) -> tuple[int, list[int], list[float]]:
    present = np.flatnonzero(report.equilibrium)
    return present.size, present.tolist(), report.equilibrium.tolist()
