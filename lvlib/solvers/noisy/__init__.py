"""`simulate_noisy`: many runs of a model in a randomly varying environment.

`glv_steps` and `general_steps` say how one step is taken. On a given Brownian path the method has
the order 1, where Euler–Maruyama has ½. Without noise it has the order 2, and its equilibria are
exact for any step.

The default step is the longest of 1, 2 or 5 times a power of ten that is at most 0.1/ε, and at most
0.04 over the fastest rate at the starts or carrying capacities. Other models than the GLV take a
fifth of the first bound, and their rates from a run without noise. A run that is too quick for a
step has it cut into pieces, with the same kick.

The arithmetic is in double precision. With noise and 1,000 or more interactions, a GLV's fields
alone are found in single precision, unless the units are extreme. Runs go in blocks of a fixed
size, whatever the number of threads, and BLAS is held to one thread during the call.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib._checks import Values
from lvlib._memory import require_memory
from lvlib.models.function import AnyModel, as_model
from lvlib.solvers._runtime.random_streams import new_streams
from lvlib.solvers._runtime.threads import checked_threads
from lvlib.solvers.ensemble import Ensemble
from lvlib.solvers.noisy.plan import (
    Plan,
    checked_plan,
    follow,
    run_jobs,
    start_block,
    warn_of_doubts,
)
from lvlib.solvers.parts import with_parts


@dataclass(frozen=True, eq=False, repr=False)
class NoisyEnsemble(Ensemble[np.float64]):
    """The result of :func:`simulate_noisy`."""

    dt: float


def simulate_noisy(
    model: AnyModel,
    x0: Values,
    t: ArrayLike,
    epsilon: float,
    runs: int | None = None,
    seed: int | None = 1,
    *,
    method: Literal["logistic", "euler"] = "logistic",
    dt: float | None = None,
    threshold: float = 0,
    limit: float | None = None,
    threads: int | None = None,
    names: Iterable[str] | None = None,
) -> NoisyEnsemble:
    """Simulate ``d ln x_i = g_i dt + sqrt(epsilon) dW_i``, from `x0` at the time ``t[0]``.

    Here g is the model's per-capita growth rate, ``r + A x`` for a :class:`GLV`. Every species has
    a noise of its own. In Itô's form for x, the growth rates are ``g + epsilon/2``. Steps are not
    stored, so memory depends only on the output.

    Parameters
    ----------
    model
        Any model of abundances, or a function ``f(t, x)``. A function is called twice in each
        step of each run, and :class:`Equations` are far quicker.
    x0
        The starting abundances: one list for all runs, or a row for each, ``x0[run, species]``.
        A species that starts at zero stays out, unless the model feeds it.
    t
        The times at which to report, in increasing order. Each gap is crossed in equal steps.
    epsilon
        The intensity of the noise: the variance that it adds to ln x in unit time.
    runs
        The number of independent runs; by default one for each row of `x0`, or else 1,000.
    seed
        Fixes the runs, whatever the number of threads. Calls with the same seed, steps and number
        of species meet the same noise, run for run. ``None`` picks a fresh seed.
    method
        ``"logistic"`` keeps abundances positive. For a :class:`GLV` it solves each species'
        logistic equation across a step, and for other models it is Heun's method in ln x. It cuts
        a step into pieces in any run that is changing too fast for it.
        ``"euler"`` is plain Euler–Maruyama, for comparison. It needs `dt`, and **loses for good**
        any species that a step takes below zero.
    dt
        The longest step. By default it is chosen from `epsilon`, the model's rates and `x0`, and
        it never lengthens: if a start far above equilibrium makes the run slow, give your own.
        A run may have up to 1e10 steps. Your own function can lose a season shorter than one.
    threshold
        A species that ends a step below this is set to zero, and stays there unless the model
        feeds it. One that is being fed up from zero is spared. By default none is. A shorter step
        catches slightly more dips.
    limit
        A run stops when an abundance passes this. By default it is a million times the largest
        start or natural scale of the model, such as a carrying capacity, and at least a million.
        A neutral cycle under strong noise can pass it without diverging.
    threads
        The most threads to use; by default, one for each core, or ``NUMBA_NUM_THREADS``. A
        model that is not compiled uses one.
    names
        The species' names, for a model given as a function.

    Returns
    -------
    :
        A result with the abundances ``.x[run, time, species]``, and ``.t``, ``.names``, ``.seed``
        and ``.dt``. Indexing it by a name gives that species' ``[run, time]``. A run that was
        stopped is flagged in ``.diverged[run]``, has its time in ``.divergence_time[run]``, and
        only repeats its last state from then on: leave it out of averages.

    Notes
    -----
    The default step is meant for statistics. Without noise it is good to 0.001 in chapter 12's
    community, and to 1% over a few predator–prey cycles; :func:`simulate` does far better.

    A living species is held at 1e-290, and so returns too soon from a deeper trough. A run in which
    one step needs more than 20,000 pieces is stopped, and flagged as diverged. Both bring a
    warning.

    Examples
    --------
    However strong the noise, a lone species survives, and averages its carrying capacity:

    >>> alone = lv.GLV([1.2], [[-1]])
    >>> runs = lv.simulate_noisy(alone, [1], np.arange(101), epsilon=10, runs=1000)
    >>> print(runs.x.shape, runs.dt, runs.x.min() > 0, runs.x[:, 20:].mean().round(1))
    (1000, 101, 1) 0.01 True 1.2

    A species that helps itself blows up:

    >>> lv.simulate_noisy(lv.GLV([1], [[1]]), [1], [0, 10], epsilon=0.1, runs=5)
    5 runs of 1 species at 2 times from t = 0 to 10
    5 passed the limit and stopped: see .diverged
    """
    model = as_model(model, "x0", x0, names, t)
    plan = checked_plan(model, x0, t, epsilon, runs, seed, method, dt, threshold, limit)
    threads = checked_threads(threads)
    compiled = model.glv_form or model.formulas
    ensemble, (outran, returned) = run_ensemble(plan, threads if compiled else 1)
    warn_of_doubts(outran, returned, plan.dt)
    return with_parts(ensemble, model)


def run_ensemble(plan: Plan, threads: int) -> tuple[NoisyEnsemble, NDArray[np.int64]]:
    """Return the runs, and the two counts for `warn_of_doubts`."""
    runs, n = plan.starts.shape
    require_memory(
        8.0 * runs * (n * plan.times.size + 10),
        f"Keeping {runs:,} runs of {n:,} species at {plan.times.size:,} times",
        "Ask for fewer runs, or for fewer times in t: that costs no accuracy.",
    )
    x, stop_time = np.empty((runs, plan.times.size, n)), np.empty(runs)
    doubts = np.empty((2, runs), dtype=np.bool_)
    streams, blocks = new_streams(plan.seed, runs), plan.blocks

    def job(number: int) -> Iterator[float]:
        rows = blocks[number]
        block = start_block(plan, streams, rows)
        yield from follow(plan, block, x[rows])
        stop_time[rows], doubts[:, rows] = block.stop_time, (block.outran, block.returned)

    with np.errstate(all="ignore"):  # a piece that overflows is shortened
        run_jobs("simulate_noisy", job, len(blocks), threads)
    ensemble = NoisyEnsemble(plan.times, x, plan.names, plan.seed, stop_time, plan.dt)
    return ensemble, doubts.sum(axis=1)
