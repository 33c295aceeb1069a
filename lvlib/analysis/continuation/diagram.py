"""`bifurcations`: how a model's equilibria change with one parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib._checks import Array
from lvlib._frames import frame_of
from lvlib._text import listed_by_name
from lvlib.analysis.continuation.cycles import Cycle, stable_cycles
from lvlib.analysis.continuation.follower import Follower, Stop, lie_on, retraces
from lvlib.analysis.equilibria.box import (
    Box,
    Ranges,
    checked_range,
    model_and_box,
    rough_equilibria,
)
from lvlib.formulas.definitions import parameter_name
from lvlib.formulas.system import Formulas
from lvlib.models.base import Model
from lvlib.models.formula_model import FormulaModel
from lvlib.models.function import described

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_BRANCHES = 200


class Bifurcation(NamedTuple):
    kind: str
    value: float
    x: Array


class Branch(NamedTuple):
    values: Array
    x: Array
    eigenvalues: NDArray[np.complex128]


class _Freed(FormulaModel):
    """A model with one of its parameters as a last variable, which never changes."""

    may_be_negative = True

    def __init__(self, model: Model, parameter: str) -> None:
        self.model, self.names = model, (*model.names, parameter)

    def write_formulas(self, free: Sequence[str] = ()) -> Formulas:
        formulas = self.model.write_formulas([self.names[-1], *free])
        assert formulas is not None
        return formulas


@dataclass(frozen=True, eq=False, repr=False)
class BifurcationDiagram:
    """The result of :func:`bifurcations`.

    Attributes
    ----------
    points : tuple
        The bifurcations, in order of the parameter. Each has a ``.kind``, the parameter's
        ``.value`` and the state ``.x``. At a ``"fold"`` two equilibria meet and vanish, at a
        ``"branch"`` point two branches cross, and at a ``"hopf"`` point a spiral changes stability.
    branches : tuple
        Each has the parameter's ``.values`` along it, the equilibria ``.x[value, species]``, and
        their ``.eigenvalues``, with the largest real part first.
    lost : tuple
        Where a branch could be followed no further inside the box, in the same form as `points`.
    notes : tuple of str
        Anything else that was left out.

    Examples
    --------
    >>> model = lv.Equations("N' = N*(1 - N) - h", h=0)
    >>> fold = lv.bifurcations(model, "h", (0, 1), within={"N": (0, 1)}).points[0]
    >>> print(fold.kind, round(fold.value, 6), fold.x.round(6))
    fold 0.25 [0.5]
    """

    model: Model
    parameter: str
    box: Box  # of the species, and then the parameter
    points: tuple[Bifurcation, ...]
    branches: tuple[Branch, ...]
    lost: tuple[Bifurcation, ...]
    notes: tuple[str, ...]

    @cached_property
    def cycles(self) -> tuple[Cycle, ...]:
        """The stable cycles, each with its ``.values``, and ``.low`` and ``.high[value, species]``.

        They are found when first asked for, by running the model from a few starts, and followed
        through about 50 values of the parameter. Chaos is left out. A cycle with a small basin, a
        very slow approach or more than five turns in its period can be missed.
        """
        if len(self.model.names) == 1 or not self.branches:
            return ()
        hopf = [np.append(point.x, point.value) for point in self.points if point.kind == "hopf"]
        values, x, eigenvalues = map(np.concatenate, zip(*self.branches, strict=True))
        freed, equilibria = _Freed(self.model, self.parameter), np.column_stack([x, values])
        return stable_cycles(freed, self.box, hopf, equilibria, eigenvalues)

    def plot(
        self,
        ax: "Axes | None" = None,
        species: str | None = None,
        *,
        cycles: bool = True,
        legend: bool = True,
    ) -> "Axes":
        """Plot one species, by default the first: stable solid, unstable dashed, cycles shaded.

        Without `cycles`, the model is not run to find them. Without `legend`, the lines and marks
        are not explained above the axes, which suits the second of two panels.
        """
        from lvlib.display.bifurcation_plot import plot_diagram

        return plot_diagram(self, ax, species, cycles, legend)

    def to_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each equilibrium along each branch.

        Its columns are "branch", the parameter, "stable", "leading eigenvalue", which is the
        largest real part, and the species. The `points` and `cycles` are not included.
        """
        names = self.model.names
        nothing = Branch(np.empty(0), np.empty((0, len(names))), np.empty((0, 1), complex))
        branches = self.branches or (nothing,)
        values, x, eigenvalues = map(np.concatenate, zip(*branches, strict=True))
        keys = {
            "branch": np.repeat(np.arange(len(branches)), [len(b.values) for b in branches]),
            self.parameter: values,
            "stable": eigenvalues[:, 0].real < 0,
            "leading eigenvalue": eigenvalues[:, 0].real,
        }
        return frame_of(keys, names, x)

    def __repr__(self) -> str:
        count, name, (low, high) = len(self.branches), self.parameter, np.array(self.box)[:, -1]
        branches = "1 branch" if count == 1 else f"{count} branches"
        title = f"{branches} of equilibria for {name} from {low:g} to {high:g}"
        title += "" if self.points else ", with no bifurcation"
        rows = [
            f"{kind:7} {name} = {value:<10.6g} {listed_by_name(self.model.names, x)}"
            for kind, value, x in (*self.points, *self.lost)
        ]
        return "\n".join([title, *rows, *self.notes])


def bifurcations(
    model: Model, parameter: str, span: ArrayLike, *, within: Ranges
) -> BifurcationDiagram:
    """Follow every equilibrium in a box as one parameter changes, and locate its bifurcations.

    Branches are found by a search of the box, and again round each point where two cross. A very
    short one can be missed, and so can two bifurcations within a fiftieth of the box that undo
    each other. If in doubt, narrow the box.

    Parameters
    ----------
    model
        :class:`Equations`, or another model with named parameters, that does not change with time.
    parameter
        The name of the one to vary.
    span
        Its lowest and highest value. A bifurcation at either end is not reported.
    within
        The lowest and highest value of each species, by name or in order.

    Notes
    -----
    A branch is reported lost where it doubles back at a corner of ``min``, ``max`` or ``abs``.
    Bifurcations of cycles are not located, and a Hopf point is reported even where no limit cycle
    is born.

    Examples
    --------
    The paradox of enrichment:

    >>> model = lv.Equations('''
    ...     dN/dt = N*(1 - N/K) - N*P/(1 + N)
    ...     dP/dt = 0.5*N*P/(1 + N) - 0.2*P
    ... ''', K=1)
    >>> lv.bifurcations(model, "K", (0.1, 6), within={"N": (0, 6), "P": (0, 6)})
    3 branches of equilibria for K from 0.1 to 6
    branch  K = 0.666667   N = 0.6667, P = 0
    hopf    K = 2.33333    N = 0.6667, P = 1.19
    """
    if not getattr(model, "formulas", None) or not model.parameters:
        raise TypeError(
            f"model must have named parameters to vary, but got {described(model)} with none. "
            "Write it as lv.Equations."
        )
    model, species = model_and_box(model, within, None)
    model.require_parameters([parameter := parameter_name(parameter)])
    box = Box(*np.column_stack([np.array(species), checked_range("span", span)]))
    with np.errstate(all="ignore"):
        paths, ends, notes = _follow_all(_Freed(model, parameter), box)

    def as_point(stop: Stop) -> Bifurcation:
        x = np.clip(np.where(np.abs(stop.z) < 1e-8, 0, stop.z) * box.width, *box)
        return Bifurcation(stop.kind or "lost", float(x[-1]), x[:-1])

    special = _distinct(
        [stop for path in paths for stop in path if stop.kind and _is_within_span(stop.z, box)]
    )
    points, lost = (
        tuple(sorted(map(as_point, stops), key=lambda point: point.value))
        for stops in (special, _distinct(ends))
    )
    branches = []
    for path in paths:
        x = np.clip([stop.z for stop in path] * box.width, *box)
        branches.append(Branch(x[:, -1], x[:, :-1], np.array([stop.eigenvalues for stop in path])))
    return BifurcationDiagram(model, parameter, box, points, tuple(branches), lost, tuple(notes))


def _follow_all(model: Model, box: Box) -> tuple[list[list[Stop]], list[Stop], list[str]]:
    rng = np.random.default_rng(0)
    starts = np.tile(box.starts(), (2, 1))
    starts[:, -1] = rng.uniform(box.low[-1], box.high[-1], len(starts))
    seeds = rough_equilibria(model, box, starts, held=1)
    paths, ends, notes, families = list[list[Stop]](), list[Stop](), list[str](), 0
    while len(seeds) and len(paths) < _MOST_BRANCHES:
        follower, seeds = Follower(model, box, seeds[0]), seeds[1:]
        if not follower.is_isolated:
            families += _is_within_span(follower.seed / box.width, box)
            continue
        path, lost = follower.branch()
        if not path:
            continue
        seeds = seeds[~lie_on(path, seeds / box.width)]
        # A seed beside a sharp turn may lead along a branch that is already known.
        if any(retraces(path, known) for known in paths):
            continue
        paths.append(path)
        ends += lost
        for stop in _distinct([stop for stop in path if stop.kind == "branch"]):
            spread = rng.normal(size=(40, stop.z.size)) * np.geomspace(1e-4, 0.1, 40)[:, None]
            spread[:, -1] *= 0.1
            nearby = rough_equilibria(model, box, np.clip((stop.z + spread) * box.width, *box), 1)
            for known in paths:
                nearby = nearby[~lie_on(known, nearby / box.width)]
            seeds = np.vstack([seeds, nearby])
    if len(seeds):
        notes.append(f"Only the first {_MOST_BRANCHES} branches were followed. Narrow the box.")
    if families > 3:  # a seed may chance to lie on a bifurcation
        notes.append(
            "Equilibria that form a continuous family are left out. If a total is conserved, "
            "use it to remove a variable."
        )
    return paths, ends, notes


def _is_within_span(z: Array, box: Box) -> bool:
    """A span often ends at zero, where the model is degenerate. Nothing there is reported."""
    return bool(1e-7 < z[-1] - box.low[-1] / box.width[-1] < 1 - 1e-7)


def _distinct(stops: list[Stop]) -> list[Stop]:
    """Where two branches cross, each reports it. A pitchfork's side may take it for a fold."""
    kept: list[Stop] = []
    for stop in sorted(stops, key=lambda stop: stop.kind):
        rivals = [other for other in kept if (other.kind == "hopf") == (stop.kind == "hopf")]
        if all(np.abs(stop.z - other.z).max() > 1e-6 for other in rivals):
            kept.append(stop)
    return kept
