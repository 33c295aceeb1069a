"""The point at which every per-capita growth rate is zero."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.voter_equilibria import voter_equilibrium
from lvlib.models.glv import GLV
from lvlib.models.voter import CooperativeVoter

EPS = float(np.finfo(float).eps)


def equilibrium(model: GLV | CooperativeVoter) -> Array:
    """Return the equilibrium with every species present: the solution of ``r + A x = 0``.

    Entries may be negative. No community can then rest with all its species, and
    :func:`stability` reports the point as not feasible.

    For a :class:`CooperativeVoter` it is the left Perron vector of `M`, scaled to add up to 1,
    which attracts every start that has all the species. If the network is reducible, the sites go
    to the group with the largest Perron root and to the species that its help reaches, and every
    other share is exactly 0. If `M` has negative entries, so may the vector. With exploitation
    there is no formula: a search returns one positive equilibrium, and there may be others.

    Raises
    ------
    ValueError
        If `A` is singular, so that there is no such point or there are infinitely many. For a
        :class:`CooperativeVoter`, if separate groups tie for the largest Perron root, if the
        leading eigenvalue is not real, or if the search fails.

    Examples
    --------
    >>> lv.equilibrium(lv.predator_prey(alpha=1, beta=0.1, delta=0.8, gamma=1.4))
    array([ 1.75, 10.  ])

    Two separate pairs, of which the first helps itself twice as much:

    >>> M = [[0, 2, 0, 0], [2, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    >>> lv.equilibrium(lv.CooperativeVoter(M))
    array([0.5, 0.5, 0. , 0. ])
    """
    if isinstance(model, CooperativeVoter):
        return voter_equilibrium(model)
    model = require_glv(model)
    point = solve_equilibrium(model.r, model.A)
    if point is None or not point.isolated:
        raise singular_error(solvable=point is not None)
    return point.x


def require_glv(model: object) -> GLV:
    if not isinstance(model, GLV):
        raise TypeError(
            "model must have constant r and A, as lv.GLV and lv.predator_prey give, but got "
            f"a {type(model).__name__}. For other models, lv.simulate shows where they go."
        )
    return model


class Point(NamedTuple):
    x: Array
    error: Array
    """A bound on the rounding error of each entry."""
    isolated: bool
    """False for one member of a continuous family of equilibria."""


def solve_equilibrium(r: Array, A: Array) -> Point | None:
    """Solve r + A x = 0. Of many solutions, take one that is positive if any is."""
    row_scale, column_scale = _units(A, rounds=20)
    isolated = bool(np.linalg.matrix_rank(row_scale[:, None] * A * column_scale) == r.size)
    if not isolated:
        row_scale, column_scale = _units(A, rounds=1)  # the factors may not have been converging
    A, r = row_scale[:, None] * A * column_scale, row_scale * r
    x: Array
    if isolated:
        x, inverse = np.linalg.solve(A, -r).astype(float), np.linalg.inv(A)
    else:
        inverse = np.linalg.pinv(A, rtol=r.size * EPS)
        x = inverse @ -r
        if np.abs(r + A @ x).max() > 100 * r.size * EPS * (np.abs(r) + np.abs(A) @ np.abs(x)).max():
            return None
        x = _most_positive(x, A)
    residual = np.abs(r + A @ x) + (r.size + 1) * EPS * (np.abs(r) + np.abs(A) @ np.abs(x))
    error = np.abs(inverse) @ residual
    if not isolated:
        error += 10 * r.size * EPS * np.abs(x).max()
    # Rounding must not decide whether a species is present.
    effects = np.abs(A * x)
    slight = (A != 0) & (effects <= np.sqrt(EPS) * (np.abs(r) + effects.sum(axis=1))[:, None])
    x[(np.abs(x) <= error) & slight.any(axis=0)] = 0
    return Point(column_scale * x, column_scale * error, isolated)


def solve_residents(model: GLV, present: Sequence[int]) -> Point | None:
    """Solve for the species `present`, with every other at zero."""
    x, error = np.zeros(model.r.size), np.zeros(model.r.size)
    if not (members := list(present)):
        return Point(x, error, isolated=True)
    point = solve_equilibrium(model.r[members], model.A[np.ix_(members, members)])
    if point is None:
        return None
    x[members], error[members] = point.x, point.error
    return Point(x, error, point.isolated)


def _most_positive(x: Array, A: Array) -> Array:
    """Move `x` along the null space of `A` to where its smallest entry is largest."""
    from scipy.linalg import null_space
    from scipy.optimize import linprog

    free, size = null_space(A), np.abs(x).max() or 1.0
    # The unknowns are the moves, then the smallest entry, capped because the family may be endless.
    best = linprog(
        np.append(np.zeros(free.shape[1]), -1),
        A_ub=np.column_stack([-free, np.ones(x.size)]),
        b_ub=x / size,
        bounds=[(None, None)] * free.shape[1] + [(None, 1)],
    )
    assert best.x is not None, best.message
    return x + size * (free @ best.x[:-1])


def _units(A: Array, rounds: int) -> tuple[Array, Array]:
    """Return row and column factors that bring A's entries near 1.

    A change of units, or of one species' pace of life, must not make a matrix look singular.
    The factors are powers of two, so that applying them is exact.
    """
    size, rows, columns = np.abs(A), np.ones(len(A)), np.ones(len(A))
    for _ in range(rounds):
        rows = 1 / np.where((sums := size @ columns) > 0, sums, 1)
        columns = 1 / np.where((sums := rows @ size) > 0, sums, 1)
    return np.exp2(np.log2(rows).round()), np.exp2(np.log2(columns).round())


def singular_error(solvable: bool) -> ValueError:
    return ValueError(
        "A is singular, and r + A x = 0 has "
        + ("infinitely many solutions" if solvable else "no solution")
        + ", so there is no single equilibrium with every species present. Look for a row or "
        "column of A that is zero or a combination of others, such as two species with the same "
        "interactions. Self-limitation (a negative diagonal) usually cures it. lv.all_equilibria "
        "and lv.simulate work on the model as it is."
    )
