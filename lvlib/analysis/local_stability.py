"""What becomes of a small disturbance to an equilibrium."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._text import listed
from lvlib.analysis.eigenvalues import Verdict, judge
from lvlib.analysis.equilibria import (
    EPS,
    Point,
    require_glv,
    singular_error,
    solve_equilibrium,
    solve_residents,
)
from lvlib.analysis.voter_stability import examine_voter
from lvlib.models.glv import GLV
from lvlib.models.voter import CooperativeVoter

_AT_REST = 1e-6  # net growth, as a fraction of the gains and losses that make it up


@dataclass(frozen=True, eq=False, repr=False)
class StabilityReport:
    """The result of :func:`stability`.

    Attributes
    ----------
    equilibrium : ndarray
        The point examined.
    feasible : bool
        Whether every abundance there is positive.
    eigenvalues : ndarray
        The Jacobian's eigenvalues, complex, with the largest real part first.
    verdict : str
        ``"stable"`` if every real part is negative and ``"unstable"`` if one is positive.
        ``"marginal"`` if the largest is zero to within rounding: the linear terms cannot decide.
        The verdict does not take feasibility into account.
    jacobian : ndarray
        The Jacobian at the point, which ecologists call the community matrix.
    invasion_rates : ndarray
        The per-capita growth rate there of each absent species, and 0 for those present.
    isolated : bool
        False if the species present have a continuous family of equilibria, as a singular `A`
        allows. The report is then for one member, and the verdict may differ for others.

    Examples
    --------
    >>> report = lv.stability(lv.GLV([1], [[-0.5]]))
    >>> report.equilibrium, report.feasible, report.verdict
    (array([2.]), True, 'stable')
    """

    equilibrium: Array
    feasible: bool
    eigenvalues: NDArray[np.complex128]
    verdict: Verdict
    jacobian: Array
    invasion_rates: Array
    isolated: bool

    def __repr__(self) -> str:
        return (
            f"equilibrium  {listed(self.equilibrium)}"
            f"{'' if self.isolated else ' (one of a continuous family)'}\n"
            f"feasible     {self.feasible}\n"
            f"eigenvalues  {listed(self.eigenvalues)}\n"
            f"verdict      {self.verdict}"
        )


def stability(model: GLV | CooperativeVoter, at: ArrayLike | None = None) -> StabilityReport:
    """Linearise a model about an equilibrium, and say whether small disturbances die away.

    The shares of a :class:`CooperativeVoter` cannot change their sum. One of the eigenvalues
    belongs to that impossible disturbance, and the verdict ignores it. It is
    ``1 - model.rates(x).sum()``, and it may come first in the list. An absent species that the
    residents help has an infinite invasion rate, and the verdict is then ``"unstable"`` whatever
    the eigenvalues.

    Parameters
    ----------
    model
        A :class:`GLV` or a :class:`CooperativeVoter`.
    at
        The equilibrium to examine, to six digits or more, such as the end of a long run. It may
        lack some species. The default is the one with all of them. If a singular `A` gives many,
        one is chosen, positive if possible.

    Raises
    ------
    ValueError
        If `at` is not an equilibrium, or if it is left out and ``r + A x = 0`` has no solution.

    Examples
    --------
    >>> model = lv.predator_prey(alpha=1, beta=0.1, delta=0.8, gamma=1.4)
    >>> lv.stability(model)
    equilibrium  1.75, 10
    feasible     True
    eigenvalues  0+1.1832i, 0-1.1832i
    verdict      marginal
    >>> lv.stability(model, at=[0, 0]).verdict
    'unstable'
    """
    if isinstance(model, CooperativeVoter):
        return StabilityReport(*examine_voter(model, at))
    model = require_glv(model)
    point = solve_equilibrium(model.r, model.A) if at is None else _given_point(model, at)
    if point is None:
        raise singular_error(solvable=False)
    return report_on(model, point)


def report_on(model: GLV, point: Point) -> StabilityReport:
    x, error, isolated = point
    # A species that is present has no net growth: what the arithmetic leaves of it is error.
    absent, size = x == 0, np.abs(model.A)
    invasion = np.where(absent, model.r + model.A @ x, 0)
    invasion_error = absent * (size @ error + EPS * np.abs(model.r))
    invasion[np.abs(invasion) <= invasion_error] = 0
    jacobian = np.diag(invasion) + x[:, None] * model.A
    eigenvalues, verdict = judge(jacobian, (~absent * error)[:, None] * size)
    feasible = bool(np.all(x > 0))
    return StabilityReport(x, feasible, eigenvalues, verdict, jacobian, invasion, isolated)


def _given_point(model: GLV, at: ArrayLike) -> Point:
    """Return `at`, with an estimate of how far each entry is from the true equilibrium."""
    x = checks.vector("at", at, model.r.size)
    net, effects = model.r + model.A @ x, np.abs(model.A * x)
    gross = np.abs(model.r) + effects.sum(axis=1)
    # At the end of a run the losers are tiny and falling, but never exactly zero.
    x[(net < -_AT_REST * gross) & np.all(effects <= _AT_REST * gross[:, None], axis=0)] = 0
    net[x == 0] = 0
    imbalance = np.abs(net) / np.where(gross > 0, gross, 1)
    if imbalance[worst := int(np.argmax(imbalance))] > 10 * _AT_REST:
        raise ValueError(
            f"at must be an equilibrium, but there {model.names[worst]!r} has the per-capita "
            f"growth rate {net[worst]:.3g}. For the matrix at any point, use model.jacobian(x)."
        )
    exact = solve_residents(model, np.flatnonzero(x).tolist())
    if exact is not None and exact.isolated:
        return exact  # with the digits that the caller left off
    return Point(x, (10 * imbalance[worst] + x.size * EPS) * np.abs(x), isolated=False)
