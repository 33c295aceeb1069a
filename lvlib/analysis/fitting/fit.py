"""`fit`: check a request, pose the problem, and hand it to the search."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib.analysis.fitting.experiments import Starts, arranged, for_each, labelled
from lvlib.analysis.fitting.kalman import with_process_noise
from lvlib.analysis.fitting.likelihood import Kinds
from lvlib.analysis.fitting.problem import Problem, posed
from lvlib.analysis.fitting.result import Fit, announced
from lvlib.analysis.fitting.search import guesses_near, paces, search
from lvlib.analysis.fitting.unknowns import Free, free_parameters
from lvlib.models.base import Model
from lvlib.models.function import described
from lvlib.tables.names import quoted
from lvlib.tables.observations import Observations


def fit(
    model: Model | Sequence[Model],
    observed: Observations | Sequence[Observations],
    free: Free = None,
    *,
    separate: Iterable[str] = (),
    species: Mapping[str, str] | None = None,
    per_interval: Iterable[str] = (),
    errors: Kinds = None,
    process_noise: bool | Iterable[str] = False,
    x0: Starts | Sequence[Starts] | None = None,
    t0: float | Sequence[float] | None = None,
    guess: Mapping[str, float] | None = None,
    starts: int | None = None,
    detection_limit: ArrayLike | None = None,
    seed: int = 1,
) -> Fit:
    """Fit a model's parameters to one experiment or several, by maximum likelihood.

    The experiments share the parameters, and each has its own starting abundances, which are
    fitted too. Those are named ``"x0[N]"``, or ``"x0[N, 2]"`` for the experiment ``observed[2]``.
    A species that was counted in some experiments is taken to be absent from those that have no
    positive count of it. One that has no counts at all is taken to be present, but unseen.

    The search begins at the model's own values, so give those roughly the right size. Missing
    values are passed over. There is a ``RuntimeWarning`` if the search has not converged, or if
    the data cannot determine a parameter.

    Parameters
    ----------
    model
        :class:`Equations`, or another model with named parameters. For treatments, give a list
        with one for each experiment. They must have the same species.
    observed
        One :class:`Observations`, or a list with one for each experiment. A column may be a
        species, or a named part of the equations.
    free
        The names of the parameters to fit; by default, all that have one value in all the models.
        Each keeps the sign that it has in the model, unless it is 0 there. To choose, give
        ``"+"``, ``"-"``, ``"?"`` or a pair of bounds for each, as in ``{"r": "?", "e": (0, 1)}``.
    separate
        Parameters to fit for each experiment, as ``"K[0]"``, ``"K[1]"`` and so on.
    species
        The column for each species or part whose name differs from it, as in ``{"N": "Hare"}``.
    per_interval
        Variables or parts whose column holds their rise since the row before, as weekly cases do.
        The first rise counts from `t0`, which is by default one interval before it.
    errors
        ``"counts"``, ``"lognormal"`` or ``"normal"``, in a dictionary by name, or one word for all.
        By default a column of whole numbers is counts, Poisson or overdispersed as the data
        show, and any other is lognormal. Each column's errors have a size of their own. But the
        one word ``"lognormal"`` gives all the same σ, which is plain least squares in ln x. They
        also share it if one has fewer values than five more than the unknowns.
    process_noise
        Whether the populations themselves wander, as in :func:`simulate_noisy`; or the names of
        those that do. The size of each one's noise is estimated, by an extended Kalman filter.
    x0
        Starting abundances that are known, as in ``{"P": 0}``, or a list with such a dictionary
        for each experiment. ``"?"`` in place of a number fits the start of a species that would
        be taken as absent.
    t0
        When the starting abundances hold, or a list of such times. By default it is the first
        time in each experiment.
    guess
        Where to begin the search, by name. It is most use for an unseen species' start.
    starts
        How many descents to make: by default 20, or 4 with `process_noise`. With 1, there is only
        that from the model's own values.
    detection_limit
        With lognormal errors a zero is taken to mean "below this limit", and counts against the
        model only where the model is above it. Give one number, or one for each column. The
        default is each column's smallest positive value. A limit makes lognormal errors the
        default for whole numbers too.
    seed
        Fixes the random choice of starts.

    Raises
    ------
    ValueError
        If a rate jumps at a moment that depends on the abundances or on a free parameter.
        ``min``, ``max``, ``abs`` and jumps at known times are all allowed.

    Notes
    -----
    The search is not certain to find the best optimum. Its random starts lie within a few powers
    of ten of the model's own values, or of the same model run faster or slower. It leaves out
    models that need over about 100 steps between observations, and so any that are very stiff.
    It also leaves out aliases: models that turn round more often than the data were sampled,
    unless the seasons that you gave the model already make it do so.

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
    _require_models(model if isinstance(model, list | tuple) else [model])
    if isinstance(process_noise, Mapping):
        raise TypeError("process_noise takes True or a list of names. Its sizes are estimated.")
    given = labelled(observed)
    models = for_each("model", model, len(given))
    parameters, slots = free_parameters(models, free, separate)
    experiments = arranged(models, given, species, x0, t0, per_interval)
    unknowns = [*parameters, *experiments.unknown_starts()]
    rng = np.random.default_rng(checks.count("seed", seed))
    with np.errstate(all="ignore"):
        problem = posed(models, experiments, unknowns, slots, errors, detection_limit)
        _find_missing_units(problem)
        problem = with_process_noise(problem, process_noise)
        first = problem.unknowns.guessed(guess)
        problem.unknowns.paces = paces(problem, first)
        default = 4 if problem.keeps_in_step else 20
        starts = checks.count("starts", default if starts is None else starts, 1)
        optima = search(problem, guesses_near(problem, first, rng), starts)
        if optima[0].cost == np.inf:
            raise ValueError(
                "Every trial model diverged, fell to zero where something was counted, or changed "
                "far faster than the data were sampled. Plot a run of the model beside the data, "
                "and change its values, guess or x0 until the two are of about the same size and "
                "pace."
            )
        fitted = experiments.observed
        alone = isinstance(observed, Observations)
        return announced(Fit(fitted[0] if alone else fitted, optima, experiments.notes))


def _require_models(models: Sequence[object]) -> None:
    names = []
    for model in models:
        if not isinstance(model, Model) or model.formulas is None:
            raise TypeError(
                "model must have named parameters, as lv.Equations has, but got "
                f"{described(model)}. Write it as lv.Equations, or for a GLV use lv.fit_glv."
            )
        names.append(model.names)
        if model.names != names[0]:
            raise ValueError(
                "The models must have the same species in the same order, but one has "
                f"{quoted(names[0])}, and another {quoted(model.names)}."
            )


def _find_missing_units(problem: Problem) -> None:
    """Measure a parameter that begins at zero by how much of it changes the curves e-fold."""
    unknowns = problem.unknowns
    unitless = np.flatnonzero(unknowns.linear & (unknowns.first == 0))
    if unitless.size and (effects := np.abs(problem.information(unknowns.first)).max(axis=0)).any():
        for p in unitless[np.isfinite(effects[unitless]) & (effects[unitless] > 0)]:
            unknowns.factors[p] = 2 / effects[p]  # the first errors are of size 1/2
            unknowns.entries[p] = unknowns.entries[p]._replace(unit=unknowns.factors[p])
