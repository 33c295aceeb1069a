"""Fits of a GLV: the same flow as `fit`, with starting values from a regression."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._labels import Names, in_order, square_in_order
from lvlib.analysis.fitting.experiments import arranged, require_observations
from lvlib.analysis.fitting.kalman import with_process_noise
from lvlib.analysis.fitting.likelihood import Kinds
from lvlib.analysis.fitting.problem import Problem, posed
from lvlib.analysis.fitting.result import Fit, announced
from lvlib.analysis.fitting.search import distinct, search
from lvlib.analysis.fitting.unknowns import SIGNS, Bounds, Unknown, names_in
from lvlib.formulas.system import Formulas
from lvlib.models.formula_model import FormulaModel
from lvlib.models.glv import GLV
from lvlib.tables.names import position
from lvlib.tables.observations import Observations

Entry = float | str
Term = tuple[str, int, int, int]  # a parameter's name, and its row, column and sign in [A | r]

_RIDGE = 1e-3
_SLOWEST = 1e-3  # a rate of next to nothing would leave the search no slope to follow


@dataclass(frozen=True, eq=False)
class Community(FormulaModel):
    """A GLV whose table ``[A | r]`` is `fixed`, but for some named `terms`."""

    names: Names
    fixed: tuple[float, ...]
    terms: tuple[Term, ...]

    def table(self, values: Iterable[float]) -> Array:
        table = np.reshape(self.fixed, (len(self.names), -1))
        for (_, i, j, sign), value in zip(self.terms, values, strict=False):
            table[i, j] = sign * value
        return table

    def replace(self, parameters: Mapping[str, float], /) -> GLV:  # type: ignore[override]
        table = self.table(parameters.values())
        return GLV(table[:, -1], table[:, :-1], self.names)

    def write_formulas(self, free: Sequence[str] = ()) -> Formulas:
        """All the terms are free, or none is."""
        formulas, n = Formulas([*self.names, *free], {}), len(self.names)
        graph, x = formulas.graph, formulas.variables[:n]
        table = [[graph.constant(value) for value in row] for row in self.table([])]
        for (_, i, j, sign), node in zip(self.terms, formulas.variables[n:], strict=False):
            table[i][j] = graph.scaled(sign, node)
        for i, row in enumerate(table):
            growth = graph.total(map(graph.multiply, row, [*x, graph.one]))
            formulas.rates[i] = graph.multiply(x[i], growth)
        return formulas


community = lru_cache(maxsize=8)(Community)  # so that a second fit finds its series planned


def fit_predator_prey(
    observed: Observations,
    prey: str = "prey",
    predator: str = "predator",
    *,
    errors: Kinds = None,
    process_noise: bool | Iterable[str] = False,
    guess: Mapping[str, float] | None = None,
    starts: int | None = None,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit ``dx/dt = αx − βxy``, ``dy/dt = δxy − γy`` to two species, by maximum likelihood.

    The parameters are ``"alpha"``, ``"beta"``, ``"gamma"`` and ``"delta"``, and the abundances at
    the first observation, ``"prey0"`` and ``"predator0"``. All are positive. This is
    :func:`fit_glv` with ``r=["+", "-"]`` and ``A=[[0, "-"], ["+", 0]]``.

    Parameters
    ----------
    observed
        The result of :func:`read_observations`, or :class:`Observations` of your own.
    prey, predator
        The two species' names, in any letter case. In the result the prey comes first.
    errors, process_noise, guess, starts, detection_limit, seed
        As for :func:`fit_glv`.

    Examples
    --------
    >>> model = lv.predator_prey(alpha=0.6, beta=0.03, delta=0.02, gamma=0.8)
    >>> run = lv.simulate(model, [30, 5], np.arange(1900, 1921))
    >>> fit = lv.fit_predator_prey(lv.Observations(run.t, run.x, run.names))
    >>> {name: round(value, 4) for name, value in fit.parameters.items()}
    {'alpha': 0.6, 'beta': 0.03, 'gamma': 0.8, 'delta': 0.02, 'prey0': 30.0, 'predator0': 5.0}
    """
    pair = _chosen(observed, [("prey", prey), ("predator", predator)])
    terms = ("alpha", 0, 2, 1), ("beta", 0, 1, -1), ("gamma", 1, 2, -1), ("delta", 1, 0, 1)
    model, bounds = community(pair.names, (0.0,) * 6, terms), [SIGNS["+"]] * 4
    with np.errstate(all="ignore"):
        problem = posed_glv(model, bounds, ["prey0", "predator0"], pair, errors, detection_limit)
        return announced(_fitted(pair, problem, process_noise, guess, starts, seed))


def fit_glv(
    observed: Observations,
    r: Entry | Sequence[Entry] | Array = "?",
    A: Entry | Sequence[Sequence[Entry]] | Array = "?",
    *,
    species: Iterable[str] | None = None,
    errors: Kinds = None,
    process_noise: bool | Iterable[str] = False,
    guess: Mapping[str, float] | None = None,
    starts: int | None = None,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit a :class:`GLV` and its starting abundances to observations, by maximum likelihood.

    It works as :func:`fit` does, but needs no starting values, and is the same in any units.

    Parameters
    ----------
    observed
        The result of :func:`read_observations`, or :class:`Observations` of your own.
    r, A
        What is known of each entry: a number to hold it fixed, ``"?"`` to fit it, or ``"+"`` or
        ``"-"`` to fit it with that sign. One value stands for all entries. The fitted parameters
        have names such as ``"r[oak]"``, ``"A[oak, beech]"`` and ``"x0[oak]"``.
    species
        The names of the species to fit, in the order of `r` and `A`. By default, all.
    guess
        Starting values for some or all of the parameters, by name. None is needed.
    starts
        How many descents to make. The default is 40, or 4 with `process_noise`, or with a `guess`
        just the one from there.
    errors, process_noise, detection_limit, seed
        As for :func:`fit`.

    Examples
    --------
    Two rivals, of which we know that the second does not affect the first:

    >>> model = lv.GLV([1, 0.8], [[-1, 0], [-0.5, -1]], ["oak", "beech"])
    >>> run = lv.simulate(model, [0.01, 0.05], np.arange(16))
    >>> observed = lv.Observations(run.t, run.x, run.names)
    >>> fit = lv.fit_glv(observed, r="+", A=[["-", 0], ["?", "-"]])
    >>> round(fit.parameters["A[beech, oak]"], 4)
    -0.5
    """
    wanted = None if species is None else [("species", s) for s in names_in("species", species)]
    chosen = _chosen(observed, wanted)
    names = chosen.names
    model, bounds = _template(in_order("r", r, names), square_in_order("A", A, names), names)
    with np.errstate(all="ignore"):
        start_names = [f"x0[{name}]" for name in names]
        problem = posed_glv(model, bounds, start_names, chosen, errors, detection_limit)
        return announced(_fitted(chosen, problem, process_noise, guess, starts, seed))


def _chosen(observed: Observations, wanted: list[tuple[str, str]] | None) -> Observations:
    require_observations("observed", observed)
    wanted = [("species", name) for name in observed.names] if wanted is None else wanted
    columns = [position(argument, name, observed.names) for argument, name in wanted]
    names = [observed.names[i] for i in columns]
    if not columns or len(set(columns)) < len(columns):
        arguments = " and ".join(dict(wanted)) or "species"
        raise ValueError(f"{arguments} must name different species, but got {names}.")
    for name in names:
        if not (observed[name] > 0).any():
            raise ValueError(
                f"observed has no positive value for {name!r}, so it cannot be fitted."
            )
    return Observations(observed.t, observed.x[:, columns], names, observed.time_name)


def _template(r: object, A: object, names: Names) -> tuple[Community, list[Bounds]]:
    """Return the community, and the bounds of each of its terms."""
    n, terms, bounds = len(names), [], []
    fixed = np.zeros((n, n + 1))
    for name, given, shape, offset in (("r", r, (n,), n), ("A", A, (n, n), 0)):
        entries = np.array(given, dtype=object)
        if entries.shape not in (shape, ()):
            raise ValueError(
                f"{name} must be one value or have shape {shape}, for the {n} species being "
                f"fitted, but has shape {entries.shape}."
            )
        for (i, j), entry in np.ndenumerate(np.broadcast_to(entries, shape).reshape(n, -1)):
            if not isinstance(entry, str) and entry is not None:
                fixed[i, offset + j] = checks.number(name, entry)
            elif entry in SIGNS:
                label = f"r[{names[i]}]" if name == "r" else f"A[{names[i]}, {names[j]}]"
                terms.append((label, i, offset + j, 1))
                bounds.append(SIGNS[entry])
            else:
                raise ValueError(f"{name} must hold numbers, '?', '+' or '-', but got {entry!r}.")
    return community(names, tuple(fixed.ravel().tolist()), tuple(terms)), bounds


def posed_glv(
    model: Community,
    bounds: list[Bounds],
    start_names: Sequence[str],
    observed: Observations,
    errors: Kinds,
    limit: ArrayLike | None,
) -> Problem:
    """The units are the length of the record, and each species' mean abundance."""
    experiments = arranged([model], {"observed": observed})
    span = observed.t[-1] - experiments.origins[0] or 1
    sizes, entries = np.append(np.nanmean(observed.x, axis=0), 1), []
    for (name, i, j, _), (low, high) in zip(model.terms, bounds, strict=True):
        unit = (1 if high > 0 else -1) / (span * sizes[j])
        entries.append(Unknown(name, unit, (low, high), unit, equation=i))
    entries += map(Unknown, start_names, sizes)
    slots = {term[0]: p for p, term in enumerate(model.terms)}
    problem = posed([model], experiments, entries, [slots], errors, limit)
    problem.unknowns.paces[: len(slots)] = 1
    return problem


def _regression(model: Community, problem: Problem) -> Array:
    """Estimate the terms and the start from each gap's change in ln x, which is r dt + A ∫x dt."""
    errors, times = problem.errors, np.unique(problem.times[problem.errors.row])
    logs = np.log(np.maximum(errors.y, errors.limits[errors.column] * (errors.y == 0)))
    owns = [errors.column == i for i in range(len(model.names))]
    logs = np.transpose(
        [np.interp(times, problem.times[errors.row[own]], logs[own]) for own in owns]
    )
    x = np.exp(logs)
    # Across a long gap the trapezium rule is poor, so that gap is given less weight.
    gaps = np.diff(times)[:, None]
    weights = np.minimum(1, np.median(gaps) / gaps) ** 2
    integrals = weights * gaps * np.c_[(x[1:] + x[:-1]) / 2, np.ones(gaps.size)]
    unexplained = weights * np.diff(logs, axis=0) - integrals @ model.table([]).T
    values, units = np.append(np.zeros(len(model.terms)), x[0]), problem.unknowns.factors
    for species in range(len(model.names)):
        own = {
            p: sign * units[p] * integrals[:, j]
            for p, (_, i, j, sign) in enumerate(model.terms)
            if i == species
        }
        if own:
            found = np.linalg.lstsq(np.transpose([*own.values()]), unexplained[:, species], _RIDGE)
            values[[*own]] = found[0] * units[[*own]]
    return values


def _guesses(problem: Problem, values: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Change each species' pace and start, leaving its mean growth rate near zero."""
    unknowns, errors = problem.unknowns, problem.errors
    n, equations = errors.kinds.size, [each.equation for each in unknowns.entries]
    spread = np.nanstd(np.log(np.where(errors.table == 0, errors.limits, errors.table)), axis=0)
    # An entry of the wrong sign is given the right one.
    values = np.where(unknowns.linear, values, np.copysign(values, unknowns.factors))
    changes = np.zeros(values.size)
    while True:
        yield unknowns.theta_of(values * np.exp(changes), _SLOWEST)
        pace = rng.normal(0.1, 0.5) + rng.normal(0, 0.4, n)
        changes = pace[equations] + rng.normal(0, 0.1, values.size)
        changes[-n:] = rng.normal(0, 0.7, n) * spread


def _fitted(
    observed: Observations,
    problem: Problem,
    process_noise: bool | Iterable[str],
    guess: Mapping[str, float] | None,
    starts: int | None,
    seed: int,
) -> Fit:
    model, unknowns = problem.curves[0].model, problem.unknowns
    assert isinstance(model, Community)
    estimate = _regression(model, problem)
    guesses = _guesses(problem, estimate, np.random.default_rng(checks.count("seed", seed)))
    unknowns.first = next(guesses)
    full = with_process_noise(problem, process_noise)
    noise = full.unknowns.first[estimate.size :]
    full.unknowns.first = np.append(unknowns.first, noise)
    default = 1 if guess is not None else 4 if full.keeps_in_step else 40
    starts, optima = checks.count("starts", default if starts is None else starts, 1), []
    if guess is not None:
        optima = search(full, iter([full.unknowns.guessed(guess)]), 1)
    if starts > len(optima):
        thetas = (np.append(theta, noise) for theta in chain([unknowns.first], guesses))
        optima = distinct(optima + search(full, thetas, starts - len(optima)))
    if optima[0].cost == np.inf:
        raise ValueError(
            "Every trial model diverged, or changed far faster than the data were sampled. "
            "Check the signs and units of the values given in r, A or guess."
        )
    agreement = [
        estimate[p] * unknowns.factors[p]
        for p, (_, i, j, _) in enumerate(model.terms)
        if j not in (i, len(model.names)) and not unknowns.linear[p]
    ]
    swapped = len(agreement) > 1 and max(agreement) < 0
    notes = ["The growth rates suggest opposite signs. Are the species' roles swapped?"]
    return Fit(observed, optima, notes * bool(swapped))
