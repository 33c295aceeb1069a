"""A checked request for noisy runs, its step, and the way that its blocks of runs are driven."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib import _labels as labels
from lvlib._checks import Array, Values
from lvlib.models.base import Model
from lvlib.models.function import described
from lvlib.solvers._runtime.interrupts import burst
from lvlib.solvers._runtime.random_streams import Streams, checked_seed
from lvlib.solvers._runtime.threads import Job, share_out
from lvlib.solvers.noisy.block import MOST_PIECES, RAREST, Block, Singles, new_block
from lvlib.solvers.noisy.general_steps import Rules, compiled_steps, general_steps
from lvlib.solvers.noisy.glv_steps import NEGLIGIBLE, Coefficients, glv_steps
from lvlib.solvers.noisy.single_field import faintest_felt
from lvlib.solvers.ode.adaptive import solve_adaptive
from lvlib.solvers.ode.watch import landmarks
from lvlib.solvers.trajectory import BlowUpError

# Blocks do not depend on the threads, so neither does the rounding in their matrix products.
_RUNS_IN_A_BLOCK = 128
_ENTRIES_WORTH_ROUNDING = 1000
_MOST_STEPS = 1e10
_LARGEST_LIMIT = 1e100
_VARIANCE_IN_A_STEP, _GROWTH_IN_A_STEP = 0.1, 0.04
_FINER = 5  # only the steps of a GLV can allow for the wiggles of the noise within them
_OPERATIONS_IN_PYTHON = 5000  # as long as it takes to call a model


@dataclass(frozen=True, eq=False)
class Plan:
    advance: Callable[[Block, float, float, int, int], int]
    burst: int  # steps of single runs
    jumps: Array  # of the rates
    names: tuple[str, ...]
    starts: Array  # [run, species]
    times: Array
    dt: float
    seed: int

    @property
    def blocks(self) -> list[slice]:
        firsts = range(0, len(self.starts), _RUNS_IN_A_BLOCK)
        return [slice(first, first + _RUNS_IN_A_BLOCK) for first in firsts]


def checked_plan(
    model: Model,
    x0: Values,
    t: ArrayLike,
    epsilon: float,
    runs: int | None,
    seed: int | None,
    method: str,
    dt: float | None,
    threshold: float,
    limit: float | None,
) -> Plan:
    if model.adds_up_to_one:
        raise TypeError(
            f"The shares of {described(model)} add up to 1, which a separate noise on each would "
            "undo. lv.gillespie gives the noise that comes from counting individuals."
        )
    if not isinstance(method, str) or method not in ("logistic", "euler"):
        raise ValueError(f"method must be 'logistic' or 'euler', but got {method!r}.")
    distinct_starts, runs = _checked_starts(x0, runs, model.names)
    with np.errstate(over="ignore"):
        times = checks.output_times("t", t)
        span = checks.number("The span of t", times[-1] - times[0])
    epsilon = checks.non_negative("epsilon", epsilon)
    if model.glv_form:
        scale, rate = _scales_of_glv(*model.glv_form, distinct_starts.mean(axis=0))
    else:
        scale, rate = _scales_along_a_run(model, distinct_starts.mean(axis=0), times)
    limit = _checked_limit(limit, distinct_starts.max(), scale)
    threshold = checks.between("threshold", threshold, 0, limit)
    if dt is not None:
        dt = checks.positive("dt", dt)
    elif method == "euler":
        raise ValueError("method='euler' needs a step: give dt, such as dt=0.01.")
    else:
        dt = _default_step(rate, epsilon * (1 if model.glv_form else _FINER), span)
    if span > _MOST_STEPS * dt:
        raise ValueError(
            f"Crossing t, a span of {span:g}, in steps of dt = {dt:g} would take more than "
            f"{_MOST_STEPS:.0e} steps. Give a shorter t or a larger dt."
        )
    rules, n = Rules(epsilon, threshold, limit, method == "euler"), len(model.names)
    jumps = np.unique(model.jumps_between(times[0], times[-1]))
    if model.glv_form:
        r, A = model.glv_form
        others = A - np.diag(A.diagonal())
        rounded = _rounded_if_harmless(others, epsilon, dt, limit)
        matrices = others, rounded, others.T.copy(), faintest_felt(others, dt)
        advance = partial(glv_steps, Coefficients(r.copy(), A.diagonal().copy(), *matrices, *rules))
        cost = n * (n + 200) / 10  # BLAS does about ten operations in the time of one
    elif model.formulas:
        program, jumps = model.formulas.program, landmarks(model.formulas, times[0], times[-1])
        advance, cost = partial(compiled_steps, program, rules), 10 * len(program.lines) + 50 * n
    else:
        advance, cost = partial(general_steps, model, rules), _OPERATIONS_IN_PYTHON
    starts = np.broadcast_to(distinct_starts, (runs, n))
    return Plan(advance, burst(cost), jumps, model.names, starts, times, dt, checked_seed(seed))


def _checked_starts(x0: Values, runs: int | None, names: tuple[str, ...]) -> tuple[Array, int]:
    starts = checks.as_abundances("x0", checks.real_array("x0", labels.in_order("x0", x0, names)))
    n = len(names)
    runs = None if runs is None else checks.count("runs", runs, least=1)
    if starts.ndim < 2:
        return checks.vector("x0", starts, names)[None], runs or 1000
    if starts.shape != (runs or max(len(starts), 1), n):
        raise ValueError(
            f"x0 must be one start, or have a row for each run and a column for each species: "
            f"shape ({runs or 'runs'}, {n}). It has shape {starts.shape}."
        )
    return starts, len(starts)


def _scales_of_glv(r: Array, A: Array, start: Array) -> tuple[float, float]:
    """Return the largest natural abundance, and the fastest of the growth rates and fields."""
    own, others = A.diagonal(), A - np.diag(A.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        capacities = np.divide(r, -own, out=np.zeros_like(own), where=own < 0)
        typical = np.maximum(start, capacities).clip(max=_LARGEST_LIMIT)
        effects = others * typical
        typical_field = np.sqrt(np.mean(effects.sum(axis=1) ** 2))
        rate = max(abs(r).max(), np.linalg.norm(effects, axis=1).max(), typical_field)
    return max(typical.max(), _scale_without_capacity(r, others[:, own >= 0])), float(rate)


def _scales_along_a_run(model: Model, start: Array, times: Array) -> tuple[float, float]:
    """Return the same for any model, from the eigenvalues along a run without noise."""
    t = times[0] + (times[-1] - times[0]) * np.linspace(0, 1, 24) ** 2
    try:
        with warnings.catch_warnings(action="ignore"):
            run = solve_adaptive(model, start, t, 1e-3, np.empty(0))
        sampled = slice(1, None)  # a start far from equilibrium is only a passing phase
    except BlowUpError as error:
        run, sampled = error.trajectory, slice(1)
    x = run.x[sampled]
    with np.errstate(all="ignore"):
        slopes, doubts = np.stack(list(map(model.jacobian_with_error, run.t[sampled], x)), axis=1)
        slopes[doubts > 0.1 * np.abs(slopes)] = 0  # a jump in the rates has no time scale
    rate = np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).max()
    shortest = min(model.longest_step / 4, (t[-1] - t[0]) / 4 or 1)
    return float(x.max()), max(float(rate), _GROWTH_IN_A_STEP / shortest)


def _scale_without_capacity(r: Array, effects: Array) -> float:
    """Return an abundance by which each column's species offsets some other's growth rate."""
    with np.errstate(all="ignore"):
        offsets = abs(r[:, None] / effects)
    first = np.where(offsets > 0, offsets, np.inf).min(axis=0)
    return float(first[np.isfinite(first)].max(initial=0))


def _checked_limit(value: float | None, largest_start: float, scale: float) -> float:
    if value is None:
        value = min(1e6 * max(float(scale), float(largest_start), 1), _LARGEST_LIMIT)
    limit = checks.between("limit", checks.positive("limit", value), 0, _LARGEST_LIMIT)
    if largest_start > limit:
        raise ValueError(
            f"x0 holds {largest_start:g}, above the limit of {limit:g} at which a run stops."
        )
    return limit


def _default_step(rate: float, epsilon: float, span: float) -> float:
    """Return a round step that resolves the noise and the fastest rate."""
    steps_in_unit_time = max(rate / _GROWTH_IN_A_STEP, epsilon / _VARIANCE_IN_A_STEP)
    if not np.isfinite(steps_in_unit_time):
        raise ValueError("The model's rates, or epsilon, are too large for any step. Rescale them.")
    if steps_in_unit_time * span <= 1:
        return span or 1.0
    longest = (1 + 1e-9) / float(steps_in_unit_time)
    decade = math.floor(math.log10(longest))
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{decade}")) <= longest)


def _rounded_if_harmless(others: Array, epsilon: float, dt: float, limit: float) -> Singles:
    """Single precision halves the cost of the fields. Allow it where the kicks drown its errors."""
    sizes = abs(others[others != 0]) if epsilon * dt >= 1e-8 else np.empty(0)
    harmless = (
        sizes.size >= _ENTRIES_WORTH_ROUNDING
        and NEGLIGIBLE < sizes.min() <= sizes.max() < 1e6 / max(dt, 1)
        and limit < 1 / NEGLIGIBLE
    )
    return others.astype(np.float32) if harmless else np.empty((0, 0), dtype=np.float32)


def start_block(plan: Plan, streams: Streams, runs: slice, absent: int | None = None) -> Block:
    block = new_block(plan.starts[runs], streams[:, runs])
    if absent is not None:
        block.x[0, absent] = 0
    return block


def _steps_across(gap: float, time: float, dt: float) -> int:
    """Count the steps. One more, for a rounding error in the times, would change the noise."""
    rounding = 1e-9 * gap + 4 * math.ulp(time)
    return max(math.ceil((gap - rounding) / dt), 1) if gap else 0


def follow(plan: Plan, block: Block, out: Array) -> Iterator[float]:
    """Fill ``out[run, time, species]`` in short bursts, yielding the share done after each."""
    times = plan.times
    out[:, 0] = block.x[0].T
    for k in range(1, times.size):
        first, last = float(times[k - 1]), float(times[k])
        between = plan.jumps[
            plan.jumps.searchsorted(first, "right") : plan.jumps.searchsorted(last)
        ]
        for start, stop in pairwise([first, *between.tolist(), last]):
            gap = stop - start
            steps, done = _steps_across(gap, stop, plan.dt), 0
            while done < steps and np.isinf(block.stop_time).any():
                time = start + done * gap / steps
                done += plan.advance(block, time, gap / steps, steps - done, plan.burst)
                yield (start + done * gap / steps - times[0]) / (times[-1] - times[0])
        out[:, k] = (block.x[block.turn[0]] + block.stop_state).T  # one of the two is zero


def run_jobs(description: str, job: Job, jobs: int, threads: int) -> None:
    with _thread_pools().limit(limits=1, user_api="blas"):  # or its threads would fight ours
        share_out(description, job, jobs, threads)


@cache
def _thread_pools() -> Any:  # noqa: ANN401
    import scipy.linalg.cython_blas  # noqa: F401  # numba's BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def warn_of_doubts(outran: int, returned: int, dt: float) -> None:
    """Report the runs that `Block.outran` and `Block.returned` mark."""
    if outran:
        warnings.warn(
            f"{outran:,} of the runs changed too fast to follow, even with the step dt = {dt:g} "
            f"cut into {MOST_PIECES:,} pieces. They were stopped, and are flagged as diverged. "
            "If the model is only stiff, give a smaller dt.",
            RuntimeWarning,
            stacklevel=3,
        )
    if returned:
        warnings.warn(
            f"In {returned:,} of the runs a species fell to {RAREST:g}, was held there clear of "
            "underflow, and so came back too soon. Give a threshold below which it is lost, or "
            "use lv.simulate, which follows a trough of any depth.",
            RuntimeWarning,
            stacklevel=3,
        )
