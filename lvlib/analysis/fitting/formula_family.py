"""The curves of any model that has formulas, in any number of experiments."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.fitting.family import SIGNS, TOLERANCE, Family
from lvlib.analysis.fitting.problem import WILD, Problem
from lvlib.formulas.definitions import parameter_name
from lvlib.models.base import Model
from lvlib.models.function import described
from lvlib.solvers.ode.sensitivities import Sensitivities
from lvlib.tables.names import quoted
from lvlib.tables.observations import Observations

_STEPS_FOR_EACH_INTERVAL, _SPARE_STEPS = 100, 2000
_LOOKS = 4.3  # in each interval, for turns: not a whole number, which a cycle could hide behind
_STILL = 1e-6  # a change in ln x that is too small to count towards a turn
_NEAREST, _FURTHEST = 0.3, 3.0  # how widely a random guess strays, in the logarithm
_VANISHED = -7  # the logarithm of a parameter that has fallen to a thousandth


def free_signs(model: Model, free: Iterable[str] | Mapping[str, str] | None) -> dict[str, int]:
    """Return the sign that each free parameter must keep, or 0 if it may have either."""
    if not isinstance(model, Model) or model.formulas is None:
        raise TypeError(
            f"model must have named parameters, as lv.Equations has, but got {described(model)}. "
            "Write it as lv.Equations, or for a GLV use lv.fit_glv."
        )
    free = list(model.parameters) if free is None else [free] if isinstance(free, str) else free
    if not isinstance(free, Iterable):
        raise TypeError(f"free must be a list of parameters' names, but got {reprlib.repr(free)}.")
    signs = {}
    for given in sorted(free, key=str) if isinstance(free, set) else free:
        model.require_parameters([name := parameter_name(given)])
        signs[name] = own = int(np.sign(model.parameters[name]))
        if isinstance(free, Mapping):
            if not isinstance(wanted := free[given], str) or wanted not in SIGNS:
                raise ValueError(
                    f"free[{given!r}] must be '+', '-' or '?', but got {wanted!r}. "
                    "A starting value goes in the model, or in guess."
                )
            if SIGNS[wanted] not in (0, own):
                raise ValueError(
                    f"free[{given!r}] is {wanted!r}, but the search begins at the model's value, "
                    f"{model.parameters[name]:g}. Give the model a value of that sign."
                )
            signs[name] = SIGNS[wanted]
    return signs


class FormulaFamily(Family):
    """The unknowns are the free parameters, and then the starts that are NaN in `known`.

    Each is measured against its value in the model, or against the first count.
    """

    def __init__(
        self, model: Model, signs: dict[str, int], known: Array, experiments: Sequence[Observations]
    ) -> None:
        self.model, self.free, self.known = model, tuple(signs), known
        self.start_places = np.argwhere(np.isnan(known))
        labels = [
            f"x0[{model.names[i]}{f', {k}' * (len(known) > 1)}]" for k, i in self.start_places
        ]
        self.positions = {name: p for p, name in enumerate([*signs, *labels])}
        if not self.positions:
            raise ValueError("There is nothing to fit: free is empty, and x0 gives every start.")
        for start in np.nan_to_num(known, nan=1):
            model.checked_state("x0", start)
        first_counts = [_first_count(experiments, k, i) for k, i in self.start_places]
        values = np.array([*(model.parameters[name] for name in signs), *first_counts])
        self.logarithmic = np.append([*signs.values()], np.ones(len(labels))) != 0
        self.factors, self.unitless = np.where(values, values, 1), values == 0
        self.likeliest = np.where(self.logarithmic | self.unitless, 0.0, 1.0)
        # A first count is a far better guess than the model's own values are likely to be.
        counted = [(experiments[k].x[:, i] > 0).any() for k, i in self.start_places]
        self.doubts = np.append(np.ones(len(signs)), np.where(counted, 0.2, 1))

    def find_missing_units(self, problem: Problem) -> None:
        """Measure a parameter that began at zero by how much of it changes the curves e-fold."""
        if self.unitless.any() and (run := self.run(problem, self.likeliest, True)):
            effects = np.abs(run[1][problem.counted(run[0])]).max(axis=0)
            change = np.where(self.unitless & (effects > 0), effects, 1)
            self.factors, self.likeliest = self.factors / change, self.likeliest * change

    def _split(self, theta: Array) -> tuple[Array, Array]:
        values, starts = self.values(theta), self.known.copy()
        starts[np.isnan(starts)] = values[len(self.free) :]
        return values[: len(self.free)], starts

    def _solve(
        self, problem: Problem, theta: Array, times: Sequence[Array], slopes: bool
    ) -> tuple[Array, Array] | None:
        """Return ln x at each experiment's `times`, and any derivatives by the values."""
        values, starts = self._split(theta)
        logs = np.empty((sum(map(len, times)), starts.shape[1]))
        derivatives = np.zeros((*logs.shape, theta.size if slopes else 0))
        steps, first = _STEPS_FOR_EACH_INTERVAL * problem.intervals + _SPARE_STEPS, 0
        for k, t in enumerate(times):
            own = np.flatnonzero(self.start_places[:, 0] == k)
            species = tuple(self.start_places[own, 1].tolist()) if slopes else None
            solver = Sensitivities.of(self.model, self.free, species)
            run = solver.run(values, starts[k], problem.origins[k], t, TOLERANCE, steps)
            if run is None:
                return None
            rows, first = slice(first, first + t.size), first + t.size
            logs[rows] = run[0]
            if slopes:
                derivatives[rows, :, np.append(np.arange(values.size), values.size + own)] = run[1]
        return logs, derivatives

    def run(self, problem: Problem, theta: Array, slopes: bool) -> tuple[Array, Array] | None:
        run = self._solve(problem, theta, [problem.times[rows] for rows in problem.records], slopes)
        if run is None or not (np.abs(run[0][problem.counted(run[0])]) < WILD).all():
            return None
        with np.errstate(over="ignore", invalid="ignore"):
            return run[0], run[1] * self.value_slopes(theta) if slopes else run[1]

    def is_alias(self, problem: Problem, theta: Array) -> bool:
        """A model that is driven by the time may rightly turn between observations."""
        if self.model.changes_with_time or len(self.model.names) == 1:
            return False
        looks = np.linspace(0, 1, round(_LOOKS * problem.intervals) + 1)
        times = [looks * problem.times[rows].max(initial=0) for rows in problem.records]
        if (run := self._solve(problem, theta, times, False)) is None:
            return True
        watched = run[0].T[problem.seen.any(axis=0)].reshape(-1, looks.size).clip(-WILD)
        headings = (np.sign(change[np.abs(change) > _STILL]) for change in np.diff(watched))
        return any(np.count_nonzero(np.diff(each)) > problem.intervals for each in headings)

    def guesses(self, problem: Problem, rng: np.random.Generator) -> Iterator[Array]:
        yield self.likeliest
        while True:
            reach = _NEAREST * (_FURTHEST / _NEAREST) ** rng.random()
            yield self.likeliest + rng.normal(0, reach * self.doubts)

    def model_and_starts(self, theta: Array) -> tuple[Model, Array]:
        values, starts = self._split(theta)
        return self.model.replace(dict(zip(self.free, values.tolist(), strict=True))), starts

    def cautions(self, problem: Problem, theta: Array, jacobian: Array) -> list[str]:
        effects = np.abs(jacobian).max(axis=0)
        vanished = self.logarithmic & (theta < _VANISHED) & (effects < np.exp(_VANISHED))
        notes, opening = [], problem.times == 0
        if names := [name for name, gone in zip(self.free, vanished, strict=False) if gone]:
            notes.append(
                f"Kept from changing sign, {quoted(names)} fell towards zero. To allow either "
                f"sign, give free as a dictionary, with {names[0]!r}: '?'."
            )
        unfound = problem.below[opening] & np.isnan(self.known)[problem.experiment[opening]]
        if names := [self.model.names[i] for i in np.flatnonzero(unfound.any(axis=0))]:
            notes.append(
                f"The first count of {quoted(names)} is zero. If there truly were none, "
                f"say so, as in x0={{{names[0]!r}: 0}}."
            )
        return notes


def _first_count(experiments: Sequence[Observations], k: int, i: int) -> float:
    """Return the first positive count of a species, or failing that a typical count of any."""
    for column in (experiments[k].x[:, i], *(each.x[:, i] for each in experiments)):
        if (positive := column[column > 0]).size:
            return float(positive[0])
    return float(np.median(experiments[k].x[experiments[k].x > 0]))
