"""`gillespie`: check a request, run the kernel, and hand back the runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Array, Values, count
from lvlib._memory import require_memory
from lvlib.models.network import Counts, ReactionNetwork
from lvlib.models.network_checks import require_network, starting_counts
from lvlib.models.voter import CooperativeVoter
from lvlib.solvers._runtime.interrupts import burst
from lvlib.solvers._runtime.random_streams import checked_seed, new_streams
from lvlib.solvers._runtime.threads import checked_threads, share_out
from lvlib.solvers.ensemble import Ensemble
from lvlib.solvers.jumps.gillespie_direct_method import (
    IDLE,
    Problem,
    Records,
    narrowed,
    new_lanes,
)
from lvlib.solvers.jumps.lone_runs import mass_action_stepper
from lvlib.solvers.jumps.text_rates import TextRates
from lvlib.solvers.jumps.voter_individuals import voter_problem
from lvlib.solvers.trajectory import Trajectory, from_abundances

_RUNS_WORTH_A_THREAD = 32
_OPERATIONS_IN_A_PASS = 500  # over all the lanes


@dataclass(frozen=True, eq=False, repr=False)
class JumpEnsemble(Ensemble[np.int64]):
    """The result of :func:`gillespie`. ``runs["prey"]`` gives one species' ``[run, time]``.

    Attributes
    ----------
    t : ndarray
        The output times.
    x : ndarray
        The counts, ``x[run, time, species]``, as integers.
    names : tuple of str
        The species' names.
    seed : int
        The seed, which repeats these runs.
    extinction_time : ndarray
        When each count was first zero, ``[run, species]``; ``inf`` if not before the run ended,
        and ``t[0]`` for a species that starts absent.
    diverged : ndarray
        Whether each run passed the limit. It stopped there, and its later counts and averages
        only repeat its last state.
    divergence_time : ndarray
        When each run passed the limit; ``inf`` if it did not.
    events : ndarray
        The number of events in each run.

    Examples
    --------
    >>> runs = lv.gillespie(lv.ReactionNetwork([("N ->", 1)]), {"N": 3}, [0, 50], runs=2)
    >>> runs["N"]
    array([[3, 0],
           [3, 0]])
    >>> runs.path(0)["N"]
    array([3., 2., 1., 0., 0.])
    >>> bool(runs.path(0).t[3] == runs.extinction_time[0, 0])
    True
    """

    extinction_time: Array
    events: Counts
    _averages: Array | None
    _replay: Callable[[int, Records], None]

    @property
    def averages(self) -> Array:
        """The time average of each count from ``t[k]`` to ``t[k + 1]``, ``[run, k, species]``."""
        if self._averages is None:
            raise AttributeError("These runs kept no averages: give gillespie averages=True.")
        return self._averages

    def path(self, run: int) -> Trajectory:
        """Replay one run, and return its start, its state after every event, and its end.

        The counts are constant in between, so plot them with ``drawstyle="steps-post"``.
        """
        if not isinstance(run, Integral) or not -len(self.x) <= run < len(self.x):
            raise ValueError(
                f"run must be an integer from 0 to {len(self.x) - 1}, but got {run!r}."
            )
        rows, species = int(self.events[run]) + 1, len(self.names)
        require_memory(
            8 * rows * (2 + 3 * species),
            f"Keeping all {rows - 1:,} events of run {run}",
            "Use a shorter run, or its states at the output times.",
        )
        path = np.empty((rows + 1, 1 + species))
        self._replay(run, _new_records(1, 1, species, False)._replace(path=path[:-1]))
        t = np.minimum(path[:-1, 0] + self.t[0], self.t[-1])
        if self.diverged[run]:
            return from_abundances(t, path[:-1, 1:].copy(), self.names)
        path[-1] = path[-2]
        return from_abundances(np.append(t, self.t[-1]), path[:, 1:].copy(), self.names)


def gillespie(
    network: ReactionNetwork | CooperativeVoter,
    x0: Values,
    t: ArrayLike,
    runs: int = 1000,
    seed: int | None = 1,
    *,
    averages: bool = False,
    limit: int = 1_000_000,
    threads: int | None = None,
) -> JumpEnsemble:
    """Simulate a network exactly, event by event, from the counts `x0` at the time ``t[0]``.

    Events are not stored, so memory depends only on the output. The result's
    :meth:`~JumpEnsemble.path` gives every event of any one run.

    Parameters
    ----------
    network
        A :class:`ReactionNetwork`, or a :class:`CooperativeVoter`. The latter keeps the number of
        individuals that it starts with, and has no use for `limit`.
    x0
        The starting count of every species: a dictionary or a Series by name, or a list in order.
    t
        The times at which to report, in increasing order. They do not affect the events.
    runs
        The number of independent runs.
    seed
        Fixes the runs, whatever the number of threads; asking for more runs keeps the earlier
        ones. Different seeds give unrelated runs, and ``None`` picks a fresh seed.
    averages
        Whether to keep each count's exact time average between one output time and the next. This
        doubles the memory.
    limit
        A run stops when a count passes this, and is flagged in the result's ``diverged``. It may
        be up to 1e15.
    threads
        The most threads to use; by default, one for each core, or ``NUMBA_NUM_THREADS``.

    Notes
    -----
    An event of a network costs time in proportion to the number of reactions. Where rates given as
    text change with time, each wait comes from their integral, to a relative error of about 1e-12.
    Crossing the tails of a narrow, smooth pulse then costs each run some milliseconds, where a
    switch costs next to nothing.

    A :class:`CooperativeVoter` must have no negative entry in `M`, and none below -1 in ``epsilon2
    * L``, so that no rate is negative. Each individual takes 4 bytes. All their clocks tick at the
    rate of the most helpful species, even after it is lost, so one species that gives far more help
    than the rest slows the whole run. A run may have up to 1e13 ticks.

    Examples
    --------
    >>> network = lv.ReactionNetwork([("N -> 2 N", 0.95), ("2 N -> N", 0.01), ("N ->", 0.01)])
    >>> runs = lv.gillespie(network, {"N": 1}, np.linspace(0, 20, 41), runs=100, averages=True)
    >>> runs.x.shape, runs.averages.shape
    ((100, 41, 1), (100, 40, 1))

    With nothing to hold it back, a population reaches the limit:

    >>> lv.gillespie(lv.ReactionNetwork([("N -> 2 N", 1)]), [1], [0, 100], runs=5, limit=1000)
    5 runs of 1 species at 2 times from t = 0 to 100
    5 passed the limit and stopped: see .diverged
    """
    if not isinstance(network, CooperativeVoter):
        network = require_network(network)
    start = starting_counts(network, x0)
    with np.errstate(over="ignore"):
        times = checks.output_times("t", t)
        checks.number("The span of t", times[-1] - times[0])
    runs, seed, threads = count("runs", runs, 1), checked_seed(seed), checked_threads(threads)
    if not isinstance(averages, bool | np.bool_):
        raise TypeError(f"averages must be True or False, but got {averages!r}. The bins are t.")
    require_memory(
        8.0 * runs * (start.size * (times.size * (1 + bool(averages)) + 1) + 10),
        f"Keeping {runs:,} runs of {start.size:,} species at {times.size:,} times",
        "Ask for fewer runs, or for fewer times in t: that costs no accuracy.",
    )

    records = _new_records(runs, times.size, start.size, averages)
    replay: Callable[[int, Records], None]
    if isinstance(network, CooperativeVoter):
        individuals = voter_problem(network, start, times - times[0], seed, runs, threads)
        individuals.solve(records, threads)
        replay = individuals.replay
    else:
        reaction, species = np.nonzero(network.changes)
        problem = Problem(
            rates=network.rates.copy(),
            factors=network._factors,
            changes=np.column_stack([reaction, species, network.changes[reaction, species]]),
            start=start.astype(float),
            times=times - times[0],
            limit=float(_checked_limit(limit, network, start)),
            streams=new_streams(seed, runs),
        )
        rates = None if network.is_mass_action else TextRates(network, float(times[0]))
        _run(problem, records, min(threads, math.ceil(runs / _RUNS_WORTH_A_THREAD)), rates)
        replay = partial(_replay, problem, rates=rates)
    return JumpEnsemble(
        t=times,
        x=records.x,
        names=network.names,
        seed=seed,
        divergence_time=records.divergence_time + times[0],
        extinction_time=records.extinction_time + times[0],
        events=records.events,
        _averages=records.averages if averages else None,
        _replay=replay,
    )


def _checked_limit(value: object, network: ReactionNetwork, start: Counts) -> int:
    limit = count("limit", value, least=1)
    if start.max() > limit:
        raise ValueError(
            f"{network.names[start.argmax()]!r} starts at {start.max():,}, above the limit of "
            f"{limit:,} at which a run stops. Give a larger limit."
        )
    with np.errstate(all="ignore"):
        busiest = network.propensities(np.full(start.size, limit)).sum()
    if network.is_mass_action and not np.isfinite(busiest):
        raise ValueError(
            f"The propensities would overflow before the counts reached the limit of {limit:,}. "
            "Give a smaller limit, or smaller rates in a shorter unit of time."
        )
    return limit


def _new_records(runs: int, times: int, species: int, averages: bool) -> Records:
    return Records(
        x=np.empty((runs, times, species), dtype=np.int64),
        averages=np.empty((runs, times - 1 if averages else 0, species)),
        extinction_time=np.full((runs, species), np.inf),
        divergence_time=np.full(runs, np.inf),
        events=np.empty(runs, dtype=np.int64),
        path=np.empty((0, 0)),
    )


def _replay(problem: Problem, run: int, records: Records, rates: TextRates | None = None) -> None:
    alone = problem._replace(times=problem.times[-1:], streams=problem.streams[:, [run]].copy())
    _run(alone, records, 1, rates)


def _run(problem: Problem, records: Records, threads: int, rates: TextRates | None) -> None:
    passes = 2 * problem.rates.size + len(problem.factors) + len(problem.changes)
    steps = burst(_OPERATIONS_IN_A_PASS * (passes + 2 * problem.start.size + 10))
    runs = len(records.x)

    def job(number: int) -> Iterator[float]:
        share = range(runs * number // threads, runs * (number + 1) // threads)
        lanes = new_lanes(problem, share)
        go_on = mass_action_stepper(problem) if rates is None else rates.stepper(problem)
        while go_on(problem, lanes, records, steps):
            to_go = 1 - lanes.clock[lanes.run != IDLE] / (problem.times[-1] or 1)
            yield float(lanes.queue[0] - share.start - to_go.sum()) / len(share)
            lanes = narrowed(lanes)
        yield 1

    share_out("gillespie", job, threads, threads)
