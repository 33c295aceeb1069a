"""A block of noisy runs that advance side by side, and what every kind of step does to it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers._runtime.random_streams import Streams, next_uniform, set_state, state_of
from lvlib.solvers.noisy.normal_numbers import fill_normal

Singles = NDArray[np.float32]

RAREST = 1e-290  # a living species is held here, clear of underflow
MOST_PIECES = 20_000  # into which one step may be cut
TOLERANCE = 0.01  # on the change in ln x that is due to a growth rate's own change within a step
_HELD, _RETURNED = 1e-280, 1e-100
_STEPS_BETWEEN_LOOKS = 32  # too few to climb from RAREST to _HELD


class Rules(NamedTuple):
    epsilon: Array  # for each species
    threshold: float
    between_steps: bool  # whether a dip below the threshold counts there too
    limit: float
    euler: bool


class Block(NamedTuple):
    """Some runs in progress. Arrays are ``[species, run]``; pairs take turns as now and next."""

    x: Array
    field: Array
    rounded_x: Singles
    rounded_field: Singles  # used in place of `field`, where single precision will do
    kicks: Array
    streams: Streams
    dip_streams: Streams  # apart, so that a threshold does not change the kicks
    turn: NDArray[np.int64]  # which of each pair is now, and the steps taken
    last_step: Array
    stop_time: Array
    outran: NDArray[np.bool_]  # stopped for needing more than MOST_PIECES
    held: NDArray[np.bool_]  # has been at RAREST
    returned: NDArray[np.bool_]  # for each run: such a species has come back, and so too soon


def new_block(starts: Array, streams: Streams) -> Block:
    runs, n = starts.shape
    x = np.zeros((2, n, runs))
    x[0] = starts.T
    return Block(
        x=x,
        field=np.zeros((2, n, runs)),
        rounded_x=np.zeros((n, runs), dtype=np.float32),
        rounded_field=np.zeros((2, n, runs), dtype=np.float32),
        kicks=np.zeros((n + n % 2, runs)),
        streams=streams.copy(),
        dip_streams=streams[::-1].copy(),
        turn=np.zeros(2, dtype=np.int64),
        last_step=np.zeros(1),
        stop_time=np.full(runs, np.inf),
        outran=np.zeros(runs, dtype=np.bool_),
        held=np.zeros((n, runs), dtype=np.bool_),
        returned=np.zeros(runs, dtype=np.bool_),
    )


@kernel(error_model="numpy", inline="always")
def bounded(before: float, after: float, threshold: float, limit: float) -> float:
    gone = (before == 0) | (after < threshold)
    return 0.0 if gone else min(max(after, RAREST), 2 * limit)


@kernel(nogil=True)
def draw_kicks(rules: Rules, block: Block) -> None:
    """Draw a step's kicks, in units of the strongest noise."""
    strongest = rules.epsilon.max()
    if strongest > 0:
        fill_normal(block.streams, block.kicks)
    for i in range(rules.epsilon.size):
        if rules.epsilon[i] < strongest:
            share = math.sqrt(rules.epsilon[i] / strongest)
            for run in range(block.stop_time.size):
                block.kicks[i, run] *= share


@kernel(nogil=True)
def stop_run(block: Block, run: int, time: float, outran: bool) -> None:
    after = block.x[1 - block.turn[0]]
    block.stop_time[run], block.outran[run] = time, outran
    for i in range(len(after)):
        after[i, run] = 0


@kernel(nogil=True, _nrt=False)
def _catch_dips(rules: Rules, block: Block, dt: float) -> None:
    """Remove each species with the chance that a Brownian bridge in ln x met the threshold."""
    before, after, threshold = block.x[block.turn[0]], block.x[1 - block.turn[0]], rules.threshold
    for i in range(len(after)):
        for run in range(block.stop_time.size):
            chance, state = next_uniform(state_of(block.dip_streams, run))
            set_state(block.dip_streams, run, state)
            if min(before[i, run], after[i, run]) > threshold:
                room = math.log(before[i, run] / threshold) * math.log(after[i, run] / threshold)
                if 2 * room < -math.log(chance) * rules.epsilon[i] * dt:
                    after[i, run] = 0


@kernel(nogil=True, _nrt=False)
def finish_step(rules: Rules, block: Block, dt: float) -> None:
    if rules.between_steps:
        _catch_dips(rules, block, dt)
    block.turn[0], block.last_step[0] = 1 - block.turn[0], dt
    block.turn[1] += 1
    if block.turn[1] % _STEPS_BETWEEN_LOOKS == 0:
        x = block.x[block.turn[0]]
        for i in range(len(x)):
            for run in range(block.returned.size):
                block.held[i, run] |= (x[i, run] > 0) & (x[i, run] < _HELD)
                block.returned[run] |= block.held[i, run] & (x[i, run] > _RETURNED)
