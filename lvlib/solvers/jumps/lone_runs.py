"""Gillespie's direct method for too few runs to fill a vector instruction.

Each run goes on by itself up to the next event that needs recording, which is left to the lanes'
own step. The random numbers and the arithmetic are the lanes', so the runs are the same.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers._runtime.elementary import log_parts, twice_atanh
from lvlib.solvers._runtime.random_streams import State, next_uniform, set_state, state_of
from lvlib.solvers.jumps.gillespie_direct_method import Lanes, Problem, Records, advance
from lvlib.solvers.jumps.stop_condition import StopCondition

_MOST_LONE_RUNS = 7
_BATCH = 256  # events whose random numbers are drawn ahead
_LANES_IN_A_FULL_STEP = 256


class _Lone(NamedTuple):
    """The network, laid out for one run, and room to work. Unsigned indices need no test."""

    ends: NDArray[np.uint64]  # of each reaction's factors
    species: NDArray[np.uint64]  # a factor is x[species] - taken
    taken: Array
    effects: Array  # [reaction, species]
    cumulative: Array
    waits: Array  # in units of the mean wait
    wholes: Array  # a part of their logarithms
    choices: Array


def mass_action_stepper(
    problem: Problem, stop: StopCondition | None
) -> Callable[[Problem, Lanes, Records, int], bool]:
    """Return a stand-in for `advance`, for one thread, that takes the quicker way for its lanes."""
    reactions, n = problem.rates.size, problem.start.size
    owners, species, taken = problem.factors.T
    lone = _Lone(
        ends=owners.searchsorted(np.arange(reactions), "right").astype(np.uint64),
        species=species.astype(np.uint64),
        taken=taken.astype(float),
        effects=np.zeros((reactions, n)),
        cumulative=np.empty(reactions),
        waits=np.empty(_BATCH),
        wholes=np.empty(_BATCH),
        choices=np.empty(_BATCH),
    )
    lone.effects[tuple(problem.changes.T[:2])] = problem.changes[:, 2]
    program = stop.program if stop else None

    def go_on(problem: Problem, lanes: Lanes, records: Records, steps: int) -> bool:
        steps *= max(1, _LANES_IN_A_FULL_STEP // lanes.run.size)  # fewer lanes make a step cheaper
        if program is not None:
            values = np.repeat(program.slots[:, :1], lanes.run.size, axis=1)
            return advance(problem, lanes, records, steps, (program, values))
        if lanes.run.size > _MOST_LONE_RUNS or records.path.size:
            return advance(problem, lanes, records, steps, None)
        return _advance_one_by_one(problem, lone, lanes, records, steps)

    return go_on


_stage = kernel(nogil=True, _nrt=False, error_model="numpy")


@_stage
def _draw_ahead(lone: _Lone, state: State, events: int) -> State:
    waits, wholes, choices = lone.waits, lone.wholes, lone.choices
    for k in range(events):
        waits[k], state = next_uniform(state)
        choices[k], state = next_uniform(state)
    for k in range(events):
        wholes[k], waits[k] = log_parts(waits[k])
    for k in range(events):
        waits[k] = -(wholes[k] + twice_atanh(waits[k]))
    return state


@_stage
def _fire_batch(problem: Problem, lone: _Lone, lanes: Lanes, lane: int, events: int) -> int:
    """Fire the events that were drawn, up to one that needs recording. Return how many."""
    x, floor, area = lanes.x[:, lane], lanes.floor[:, lane], lanes.area[:, lane]
    cumulative, due, one = lone.cumulative, lanes.due[lane], uint64(1)
    clock, fired, at_an_edge = lanes.clock[lane], uint64(0), False
    for i in range(uint64(x.size)):
        at_an_edge |= (x[i] <= floor[i]) | (x[i] > problem.limit)
    while fired < uint64(events) and not at_an_edge:
        row, total = uint64(0), 0.0
        for j in range(uint64(cumulative.size)):
            term = problem.rates[j]
            while row < lone.ends[j]:
                term *= x[lone.species[row]] - lone.taken[row]
                row += one
            total += term
            cumulative[j] = total
        later = clock + lone.waits[fired] / total
        if later > due:
            break
        reaction, row, target = uint64(0), uint64(0), lone.choices[fired] * total
        while cumulative[row] < total:  # counted, since a search would be mispredicted
            reaction += uint64(cumulative[row] <= target)
            row += one
        for i in range(uint64(x.size)):
            count = x[i]
            area[i] += count * (later - clock)
            x[i] = count = count + lone.effects[reaction, i]
            at_an_edge |= (count <= floor[i]) | (count > problem.limit)
        clock, fired = later, fired + one
    lanes.clock[lane] = clock
    return np.int64(fired).item()


@_stage
def _coast(problem: Problem, lone: _Lone, lanes: Lanes, lane: int, steps: int) -> int:
    """Fire about `steps` of a lane's events, or until one needs recording. Return how many."""
    total, fired = 0, _BATCH
    while fired == _BATCH and total < steps:
        expected = lanes.cumulative[-1, lane] * (lanes.due[lane] - lanes.clock[lane])
        if not expected >= 2:
            break
        events, before = int(min(expected, _BATCH)), state_of(lanes.streams, lane)
        after = _draw_ahead(lone, before, events)
        fired = _fire_batch(problem, lone, lanes, lane, events)
        set_state(
            lanes.streams, lane, after if fired == events else _draw_ahead(lone, before, fired)
        )
        total += fired
    lanes.events[lane] += total
    return total


@_stage
def _advance_one_by_one(
    problem: Problem, lone: _Lone, lanes: Lanes, records: Records, steps: int
) -> bool:
    while advance(problem, lanes, records, 1, None):
        if steps <= 0:
            return True
        for lane in range(lanes.run.size):
            steps -= 4 + _coast(problem, lone, lanes, lane, steps)
    return False
