"""A block of noisy runs that advance side by side, and what every kind of step does to it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers._runtime.random_streams import Streams

Singles = NDArray[np.float32]

RAREST = 1e-290  # a living species is held here, clear of underflow
MOST_PIECES = 20_000  # into which one step may be cut
TOLERANCE = 0.01  # on the change in ln x that is due to a growth rate's own change within a step
_HELD, _RETURNED = 1e-280, 1e-100
_STEPS_BETWEEN_LOOKS = 32  # too few to climb from RAREST to _HELD


class Block(NamedTuple):
    """Some runs in progress. Arrays are ``[species, run]``; pairs take turns as now and next."""

    x: Array
    field: Array
    rounded_x: Singles
    rounded_field: Singles  # used in place of `field`, where single precision will do
    kicks: Array
    streams: Streams
    turn: NDArray[np.int64]  # which of each pair is now, and the steps taken
    last_step: Array
    stop_time: Array
    stop_state: Array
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
        turn=np.zeros(2, dtype=np.int64),
        last_step=np.zeros(1),
        stop_time=np.full(runs, np.inf),
        stop_state=np.zeros((n, runs)),
        outran=np.zeros(runs, dtype=np.bool_),
        held=np.zeros((n, runs), dtype=np.bool_),
        returned=np.zeros(runs, dtype=np.bool_),
    )


@kernel(error_model="numpy", inline="always")
def bounded(before: float, after: float, threshold: float, limit: float) -> float:
    gone = (before == 0) | (after < threshold)
    return 0.0 if gone else min(max(after, RAREST), 2 * limit)


@kernel(nogil=True)
def stop_run(block: Block, run: int, time: float, outran: bool) -> None:
    after = block.x[1 - block.turn[0]]
    block.stop_time[run], block.outran[run] = time, outran
    for i in range(len(after)):
        block.stop_state[i, run], after[i, run] = after[i, run], 0


@kernel(nogil=True, _nrt=False)
def finish_step(block: Block, dt: float) -> None:
    block.turn[0], block.last_step[0] = 1 - block.turn[0], dt
    block.turn[1] += 1
    if block.turn[1] % _STEPS_BETWEEN_LOOKS == 0:
        x = block.x[block.turn[0]]
        for i in range(len(x)):
            for run in range(block.returned.size):
                block.held[i, run] |= (x[i, run] > 0) & (x[i, run] < _HELD)
                block.returned[run] |= block.held[i, run] & (x[i, run] > _RETURNED)
