"""The jitted kernel of Gillespie's direct method.

One run is a chain of steps, each waiting on the last, which leaves most of a processor idle. So
several runs advance side by side, one in each *lane*, and every stage of a step is a plain loop
over the lanes that compiles to vector instructions. Rarer business (an output time, an extinction,
the end of a run) is detected in those loops, and then dealt with one lane at a time.

A lane whose run ends takes up the next. With none left it is filled with NaN, which fails every
comparison, so that it asks for nothing. Lanes never mix: a run depends only on its own stream.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.formulas.evaluation import Program
from lvlib.models.network import Counts
from lvlib.solvers._runtime.elementary import log_parts, twice_atanh
from lvlib.solvers._runtime.random_streams import Streams, next_uniform, set_state, state_of
from lvlib.solvers.jumps.stop_condition import evaluate_in_lanes

IDLE = -1
_MOST_LANES, _SMALL_NETWORK = 256, 12  # a larger network gets fewer, to stay in the fastest cache
_STRIDE = 32  # lanes in one turn of a compiled loop, at most
_BITS = 64  # in a word
_NO_REACTION = -1.0  # a target below every cumulative propensity


class Problem(NamedTuple):
    """What to simulate. Times count from the start."""

    rates: Array
    factors: Counts  # rows of (reaction, species, k), each a factor N[species] - k
    changes: Counts  # rows of (reaction, species, change), without the zeros
    start: Array
    times: Array
    limit: float
    streams: Streams


class Records(NamedTuple):
    """What is kept. `averages` and `path` are empty unless they are wanted."""

    x: Counts  # [run, time, species]
    averages: Array  # [run, bin, species]
    extinction_time: Array  # [run, species]
    divergence_time: Array
    stop_time: Array  # when the condition to stop first held
    events: Counts
    path: Array  # for a lone run: the time and the counts after each event


class Lanes(NamedTuple):
    """The runs under way. The last index of each array but `queue` is the lane."""

    queue: Counts  # the next run to begin, and the one to stop before
    run: Counts
    filled: Counts  # output times recorded
    events: Counts
    streams: Streams
    x: Array  # whole numbers, held as floats to save converting them
    floor: Array  # 0 until a species' extinction is recorded, and then -1
    area: Array  # the integral of x over the present bin
    cumulative: Array  # [j] is the sum of the propensities before reaction j
    term: Array
    clock: Array
    later: Array  # the time of the next event
    due: Array  # the next output time
    target: Array  # the next reaction is the one whose share of `cumulative` holds this


def new_lanes(problem: Problem, runs: range) -> Lanes:
    """Return idle lanes, with `runs` waiting for them."""
    species, reactions = problem.start.size, problem.rates.size
    most = _MOST_LANES if species + reactions <= _SMALL_NETWORK else _MOST_LANES // 4
    rounds = math.ceil(len(runs) / most)
    width = _padded(math.ceil(len(runs) / rounds))

    def rows(*shape: int, value: float = np.nan) -> NDArray[Any]:
        return _aligned(np.full((*shape, width), value))

    return Lanes(
        queue=np.array([runs.start, runs.stop]),
        run=rows(value=IDLE),
        filled=rows(value=0),
        events=rows(value=0),
        streams=rows(4, value=0).view(np.uint64),
        x=rows(species),
        floor=rows(species),
        area=rows(species),
        cumulative=rows(reactions + 1, value=0.0),
        term=rows(),
        clock=rows(),
        later=rows(),
        due=rows(),
        target=rows(),
    )


def narrowed(lanes: Lanes) -> Lanes:
    """Drop idle lanes, so that the last few runs do not pay for them."""
    idle = lanes.run == IDLE
    keep = np.argsort(idle)[: _padded(int(np.count_nonzero(~idle)))]
    if keep.size == idle.size:
        return lanes
    return Lanes._make([lanes.queue, *(_aligned(array[..., keep]) for array in lanes[1:])])


def _padded(busy: int) -> int:
    """Leftover lanes go one at a time, so beyond a few runs it is quicker to add idle ones."""
    return busy if busy <= _STRIDE // 4 else _STRIDE * math.ceil(busy / _STRIDE)


def _aligned(array: NDArray[Any]) -> NDArray[Any]:
    """Copy to the start of a cache line, so that no vector straddles two."""
    room = np.empty(array.size + 8, array.dtype)
    skip = -room.ctypes.data % 64 // 8
    copy = room[skip : skip + array.size].reshape(array.shape)
    copy[:] = array
    return copy


# No counting of references to arrays, which would cost more than a step.
_stage = kernel(nogil=True, _nrt=False, error_model="numpy", forceinline=True)


@_stage
def add_up_propensities(problem: Problem, lanes: Lanes) -> None:
    factors, x, term, cumulative = problem.factors, lanes.x, lanes.term, lanes.cumulative
    row = 0
    for j in range(problem.rates.size):
        rate, below, above = problem.rates[j], cumulative[j], cumulative[j + 1]
        first = row
        while row < len(factors) and factors[row, 0] == j:
            counts, taken = x[factors[row, 1]], float(factors[row, 2])
            for lane in range(term.size):
                term[lane] = (rate if row == first else term[lane]) * (counts[lane] - taken)
                above[lane] = below[lane] + term[lane]
            row += 1
        if row == first:
            for lane in range(term.size):
                above[lane] = below[lane] + rate


@_stage
def _draw_events(lanes: Lanes) -> None:
    """Choose each lane's next event and its time."""
    total, later, target, whole = lanes.cumulative[-1], lanes.later, lanes.target, lanes.term
    for lane in range(later.size):
        later[lane], state = next_uniform(state_of(lanes.streams, lane))
        share, state = next_uniform(state)
        target[lane] = share * total[lane]
        set_state(lanes.streams, lane, state)
    # A logarithm is a long chain of steps. In short loops, the processor overlaps many lanes'.
    for lane in range(later.size):
        whole[lane], later[lane] = log_parts(later[lane])
    for lane in range(later.size):
        later[lane] = twice_atanh(later[lane])
    for lane in range(later.size):  # with nothing left to fire, the wait is infinite
        later[lane] = lanes.clock[lane] - (whole[lane] + later[lane]) / total[lane]


@_stage
def _overdue(later: Array, due: Array) -> np.uint64:
    """Set a bit for each lane that has an output to record, so that the rest cost no branch."""
    bits = np.uint64(0)
    for lane in range(later.size):
        bits |= np.uint64(later[lane] > due[lane]) << np.uint64(lane)
    return bits


@_stage
def _add_areas(lanes: Lanes) -> None:
    for i in range(len(lanes.x)):
        area, counts = lanes.area[i], lanes.x[i]
        for lane in range(area.size):
            area[lane] += counts[lane] * (lanes.later[lane] - lanes.clock[lane])


@_stage
def _fire(problem: Problem, lanes: Lanes) -> None:
    changes, target = problem.changes, lanes.target
    for row in range(len(changes)):
        j, counts, change = changes[row, 0], lanes.x[changes[row, 1]], float(changes[row, 2])
        below, above = lanes.cumulative[j], lanes.cumulative[j + 1]
        for lane in range(target.size):
            chosen = (below[lane] <= target[lane]) & (target[lane] < above[lane])
            counts[lane] += change if chosen else 0.0
    for lane in range(target.size):
        lanes.clock[lane] = lanes.later[lane]
        lanes.events[lane] += 1


@_stage
def _any_at_an_edge(lanes: Lanes, limit: float) -> bool:
    found = 0
    for i in range(len(lanes.x)):
        counts, floor = lanes.x[i], lanes.floor[i]
        for lane in range(counts.size):
            found += (counts[lane] <= floor[lane]) | (counts[lane] > limit)
    return found > 0


@_stage
def _begin_next_run(problem: Problem, lanes: Lanes, lane: int) -> None:
    run = lanes.queue[0]
    waiting = run < lanes.queue[1]
    lanes.run[lane] = run if waiting else IDLE
    lanes.filled[lane] = lanes.events[lane] = 0
    lanes.clock[lane] = lanes.later[lane] = lanes.due[lane] = 0.0 if waiting else np.nan
    lanes.target[lane] = _NO_REACTION
    for i in range(problem.start.size):
        lanes.x[i, lane] = problem.start[i] if waiting else np.nan
        lanes.floor[i, lane] = lanes.area[i, lane] = 0.0
    if waiting:
        lanes.queue[0] += 1
        for word in range(4):
            lanes.streams[word, lane] = problem.streams[word, run]


@_stage
def _record(problem: Problem, lanes: Lanes, records: Records, lane: int) -> bool:
    """Record the output times before a lane's next event. Say whether that ends its run."""
    run, k, times = lanes.run[lane], lanes.filled[lane], problem.times
    while k < times.size and times[k] < lanes.later[lane]:
        for i in range(problem.start.size):
            now = lanes.x[i, lane]
            records.x[run, k, i] = now
            if records.averages.size and k > 0:
                area = lanes.area[i, lane] + now * (times[k] - lanes.clock[lane])
                width = times[k] - times[k - 1]
                records.averages[run, k - 1, i] = area / width if width else now
                lanes.area[i, lane] = 0.0
        lanes.clock[lane] = times[k]
        k += 1
    if k == times.size:
        records.events[run] = lanes.events[lane]
        return True
    lanes.filled[lane], lanes.due[lane] = k, times[k]
    return False


@_stage
def _note_edges(problem: Problem, lanes: Lanes, records: Records, lane: int) -> bool:
    """Record a lane's new extinctions. Say whether it has passed the limit."""
    diverged = False
    for i in range(problem.start.size):
        if lanes.x[i, lane] <= lanes.floor[i, lane]:
            records.extinction_time[lanes.run[lane], i] = lanes.clock[lane]
            lanes.floor[i, lane] = -1.0
        diverged |= lanes.x[i, lane] > problem.limit
    return diverged


@_stage
def fill_lanes(problem: Problem, lanes: Lanes) -> int:
    """Give each idle lane a run, while there are any, and return how many lanes are busy."""
    busy = 0
    for lane in range(lanes.run.size):
        if lanes.run[lane] == IDLE:
            _begin_next_run(problem, lanes, lane)
        busy += lanes.run[lane] != IDLE
    return busy


@_stage
def carry_out(problem: Problem, lanes: Lanes, records: Records) -> int:
    """Record what is due before each lane's event, and fire it. Return how many lanes fell idle."""
    if records.path.size:
        records.path[lanes.events[0], 0] = lanes.clock[0]
        for i in range(problem.start.size):
            records.path[lanes.events[0], i + 1] = lanes.x[i, 0]
    if _any_at_an_edge(lanes, problem.limit):
        for lane in range(lanes.run.size):
            if _note_edges(problem, lanes, records, lane):
                records.divergence_time[lanes.run[lane]] = lanes.clock[lane]
                lanes.later[lane] = np.inf  # it has no next event
    finished = 0
    for first in range(0, lanes.run.size, _BITS):
        overdue = _overdue(lanes.later[first : first + _BITS], lanes.due[first : first + _BITS])
        while overdue:
            lane = first + np.int64(trailing_zeros(overdue)).item()  # type: ignore[call-arg]
            overdue &= overdue - np.uint64(1)  # clears that bit
            if _record(problem, lanes, records, lane):
                _begin_next_run(problem, lanes, lane)
                lanes.events[lane] = -1  # the new run sits out the rest of this step
                finished += lanes.run[lane] == IDLE
    if records.averages.size:
        _add_areas(lanes)
    _fire(problem, lanes)
    return finished


@_stage
def stop_lane(lanes: Lanes, records: Records, lane: int, time: float) -> None:
    records.stop_time[lanes.run[lane]] = time
    lanes.later[lane] = np.inf  # it has no next event


@_stage
def advance(
    problem: Problem, lanes: Lanes, records: Records, steps: int, stop: tuple[Program, Array] | None
) -> bool:
    """Take up to `steps` steps in every lane, and say whether there is more to do."""
    busy = fill_lanes(problem, lanes)
    for _ in range(steps):
        if not busy:
            break
        add_up_propensities(problem, lanes)
        _draw_events(lanes)
        if stop is not None:  # settled when compiling, so other runs pay nothing
            program, values = stop
            evaluate_in_lanes(program, values, lanes.x)
            holds = values[program.results[0]]
            for lane in range(holds.size):
                if holds[lane] and lanes.run[lane] != IDLE:
                    stop_lane(lanes, records, lane, lanes.clock[lane])
        busy -= carry_out(problem, lanes, records)
    return busy > 0
