"""The three fits: each checks a request, poses the problem, and hands it to the search."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._labels import in_order, square_in_order
from lvlib.analysis.fitting.experiments import Starts, aligned, require_observations, starts_of
from lvlib.analysis.fitting.family import SIGNS
from lvlib.analysis.fitting.formula_family import FormulaFamily, free_signs
from lvlib.analysis.fitting.glv_family import GLVFamily, Labels
from lvlib.analysis.fitting.problem import Optimum, Problem, posed, useful_rows
from lvlib.analysis.fitting.result import Fit
from lvlib.analysis.fitting.search import polish, search
from lvlib.analysis.fitting.units import Units
from lvlib.models.base import Model
from lvlib.tables.names import position
from lvlib.tables.observations import Observations

Entry = float | str


def fit(
    model: Model,
    observed: Observations | Sequence[Observations],
    free: Iterable[str] | Mapping[str, str] | None = None,
    *,
    species: Mapping[str, str] | None = None,
    x0: Starts | Sequence[Starts] | None = None,
    guess: Mapping[str, float] | None = None,
    starts: int = 20,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit a model's parameters to one experiment or several, by least squares in ln x.

    The experiments share the parameters, and each has its own starting abundances, which are
    fitted too. Those are named ``"x0[N]"``, or ``"x0[N, 2]"`` for the experiment ``observed[2]``.
    A species that was counted in some experiments is taken to be absent from those that have no
    positive count of it. One that has no counts at all is taken to be present, but unseen.

    The search begins at the model's own values, so give those roughly the right size. It warns,
    and treats zeros and missing values, as :func:`fit_glv` does.

    Parameters
    ----------
    model
        :class:`Equations`, or another model with named parameters.
    observed
        One :class:`Observations`, or a list with one for each experiment.
    free
        The names of the parameters to fit; by default, all. Each keeps the sign that it has in
        the model, unless it is 0 there. To choose, give ``"+"``, ``"-"`` or ``"?"`` for each, as
        in ``{"r": "?", "K": "+"}``.
    species
        The column for each species whose name differs from it, as in ``{"N": "Hare"}``.
    x0
        Starting abundances that are known, as in ``{"P": 0}``, or a list with such a dictionary
        for each experiment. They hold at its first time, even if nothing was counted then.
        ``"?"`` in place of a number fits the start of a species that would be taken as absent.
    guess
        Where to begin the search, by name. It is most use for an unseen species' start.
    starts
        How many descents to make. With 1, there is only that from the model's own values.
    detection_limit, seed
        As for :func:`fit_glv`.

    Raises
    ------
    ValueError
        If a rate jumps at a moment that depends on the abundances or on a free parameter.
        ``min``, ``max``, ``abs`` and jumps at known times are all allowed.

    Notes
    -----
    The random starts lie within a few powers of ten of the model's own values. The search leaves
    out models that need over about 100 steps between observations, and so any that are very stiff.
    It allows a model that changes with time to turn round more often than the data were sampled.

    Examples
    --------
    >>> model = lv.Equations("dN/dt = r*N*(1 - N/K)", r=0.8, K=200)
    >>> runs = [lv.simulate(model, [start], range(13)) for start in (2, 20, 100)]
    >>> flasks = [lv.Observations(run.t, run.x, ["N"]) for run in runs]
    >>> fit = lv.fit(model.replace(r=1, K=50), flasks, free=["r", "K"])
    >>> {name: round(value, 4) for name, value in fit.parameters.items()}
    {'r': 0.8, 'K': 200.0, 'x0[N, 0]': 2.0, 'x0[N, 1]': 20.0, 'x0[N, 2]': 100.0}
    >>> fit.predict([0, 50], experiment=1).x.round().ravel()
    array([ 20., 200.])
    """
    signs = free_signs(model, free)
    starts, rng = checks.count("starts", starts, 1), _generator(seed)
    experiments, left_out = aligned(observed, model.names, species)
    origins, known, assumptions = starts_of(experiments, x0)
    family = FormulaFamily(model, signs, known, experiments)
    if guess is not None:
        family.likeliest = family.guessed(family.likeliest, guess)
    problem = posed(family, experiments, origins, detection_limit)
    family.find_missing_units(problem)
    optima = [polish(problem, family.likeliest)] if starts == 1 else search(problem, starts, rng)
    if optima[0].squares == np.inf:
        raise ValueError(
            "Every trial model diverged, fell to zero where something was counted, or changed far "
            "faster than the data were sampled. Plot a run of the model beside the data, and "
            "change its values, guess or x0 until the two are of about the same size and pace."
        )
    fitted = experiments[0] if isinstance(observed, Observations) else experiments
    return _announced(Fit(fitted, problem, optima, [*left_out, *assumptions]))


def fit_predator_prey(
    observed: Observations,
    prey: str = "prey",
    predator: str = "predator",
    *,
    guess: Mapping[str, float] | None = None,
    starts: int | None = None,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit ``dx/dt = αx − βxy``, ``dy/dt = δxy − γy`` to two species, by least squares in ln x.

    The parameters are ``"alpha"``, ``"beta"``, ``"gamma"`` and ``"delta"``, and the abundances at
    the first observation, ``"prey0"`` and ``"predator0"``. All are positive. This is
    :func:`fit_glv` with ``r=["+", "-"]`` and ``A=[[0, "-"], ["+", 0]]``, and it warns and treats
    zeros in the same way.

    Parameters
    ----------
    observed
        The result of :func:`read_observations`, or :class:`Observations` of your own.
    prey, predator
        The two species' names, in any letter case. In the result the prey comes first.
    guess, starts, detection_limit, seed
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
    labels = {
        "alpha": (0, 2, 1),
        "beta": (0, 1, -1),
        "gamma": (1, 2, -1),
        "delta": (1, 0, 1),
        "prey0": (0, 3, 1),
        "predator0": (1, 3, 1),
    }
    fixed, signs = _template(["+", "-"], [[0, "-"], ["+", 0]], 2)
    problem = _glv_problem(pair, fixed, signs, labels, detection_limit)
    return _announced(Fit(pair, problem, _glv_optima(problem, guess, starts, seed)))


def fit_glv(
    observed: Observations,
    r: Entry | Sequence[Entry] | Array = "?",
    A: Entry | Sequence[Sequence[Entry]] | Array = "?",
    *,
    species: Iterable[str] | None = None,
    guess: Mapping[str, float] | None = None,
    starts: int | None = None,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit a :class:`GLV` and its starting abundances to observations, by least squares in ln x.

    Missing values are passed over. The search is the same in any units. It is not certain to
    find the lowest optimum, and it leaves out models that turn round more often than the data
    were sampled, or need over about 30 steps between observations. It raises a ``RuntimeWarning``
    if it has not converged, or if the data cannot determine a parameter.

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
        How many descents to make. The default is 40, or with a `guess` just the one from there.
    detection_limit
        A zero has no logarithm, so it is taken to mean "below this limit", and counts against
        the model only where the model is above it. Give one number, or one for each species.
        The default is each species' smallest positive observation. Where zeros are fitted, the
        errors and intervals are only approximate.
    seed
        Fixes the random choice of starts.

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
    if isinstance(species, str):
        species = [species]
    chosen = _chosen(observed, None if species is None else [("species", s) for s in species])
    names, n = chosen.names, len(chosen.names)
    fixed, signs = _template(in_order("r", r, names), square_in_order("A", A, names), n)
    labels = {f"r[{a}]": (i, n, 1) for i, a in enumerate(names)}
    labels |= {f"A[{a}, {b}]": (i, j, 1) for i, a in enumerate(names) for j, b in enumerate(names)}
    labels |= {f"x0[{a}]": (i, n + 1, 1) for i, a in enumerate(names)}
    labels = {name: place for name, place in labels.items() if np.isnan(fixed[place[:2]])}
    problem = _glv_problem(chosen, fixed, signs, labels, detection_limit)
    return _announced(Fit(chosen, problem, _glv_optima(problem, guess, starts, seed)))


def _announced(result: Fit) -> Fit:
    if result._alarms:
        warnings.warn(" ".join(result._alarms), RuntimeWarning, stacklevel=3)
    return result


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.count("seed", seed))


def _chosen(observed: Observations, wanted: list[tuple[str, str]] | None) -> Observations:
    require_observations("observed", observed)
    if wanted is None:
        return observed
    columns = [position(argument, name, observed.names) for argument, name in wanted]
    names = [observed.names[i] for i in columns]
    if not columns or len(set(columns)) < len(columns):
        arguments = " and ".join(dict(wanted)) or "species"
        raise ValueError(f"{arguments} must name different species, but got {names}.")
    return Observations(observed.t, observed.x[:, columns], names, observed.time_name)


def _template(r: object, A: object, n: int) -> tuple[Array, Array]:
    """Return the table ``[A | r | ln x0]`` with NaN for a free entry, and the entries' signs."""
    fixed, signs = np.full((n, n + 2), np.nan), np.zeros((n, n + 2))
    for name, given, shape, offset in (("A", A, (n, n), 0), ("r", r, (n,), n)):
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
                signs[i, offset + j] = SIGNS[entry]
            else:
                raise ValueError(f"{name} must hold numbers, '?', '+' or '-', but got {entry!r}.")
    return fixed, signs


def _glv_problem(
    observed: Observations, fixed: Array, signs: Array, labels: Labels, limit: ArrayLike | None
) -> Problem:
    for name, column in zip(observed.names, observed.x.T, strict=True):
        if not (column > 0).any():
            raise ValueError(
                f"observed has no positive value for {name!r}, so it cannot be fitted."
            )
    t = observed.t[useful_rows(observed)]
    units = Units(float(t[-1] - t[0]) or 1, np.nanmean(observed.x, axis=0))
    family = GLVFamily(observed.names, units.scaled(fixed), signs[np.isnan(fixed)], labels, units)
    return posed(family, [observed], t[:1], limit)


def _glv_optima(
    problem: Problem, guess: Mapping[str, float] | None, starts: int | None, seed: int
) -> list[Optimum]:
    default = 40 if guess is None else 1
    starts = default if starts is None else checks.count("starts", starts, 1)
    rng, family, optima = _generator(seed), problem.family, []
    if guess is not None:
        theta = family.guessed(next(family.guesses(problem, rng)), guess)
        optima.append(polish(problem, family.tamed(problem, theta)))
    if starts > len(optima):
        optima += search(problem, starts - len(optima), rng)
    optima.sort(key=lambda optimum: optimum.squares)
    if optima[0].squares == np.inf:
        raise ValueError(
            "Every trial model diverged, or changed far faster than the data were sampled. "
            "Check the signs and units of the values given in r, A or guess."
        )
    return optima
