"""A lone run of one species that rises and falls by one, and so keeps meeting the same counts.

The odds at each count are worked out once, and an event then only looks them up.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers.jumps.gillespie_direct_method import Lanes, Problem, add_up_propensities

_REACH = 1024  # of the table, on each side of a run's count


class Table(NamedTuple):
    """The odds at each count from `lowest` up.

    An event is a birth if its random number lies in a band, which may wrap round from 1 to 0.
    Bands are held as bits, which are in the order of the numbers and quicker to compare.
    """

    lowest: int
    totals: Array
    band_starts: NDArray[np.uint64]
    band_widths: NDArray[np.uint64]


def least_shares(parts: Array, totals: Array) -> Array:
    """Return the least numbers whose products with `totals`, once rounded, reach `parts`."""
    with np.errstate(invalid="ignore"):
        nearest = parts / totals
    below, above = np.nextafter(nearest, 0), np.nextafter(nearest, 2)
    enough = np.where(nearest * totals >= parts, nearest, above)
    return np.where(below * totals >= parts, below, enough)


def new_table(problem: Problem, lanes: Lanes, count: float) -> Table:
    """Return the table about this count, or an empty one if no band holds all of the births."""
    changes = problem.changes[:, 2]
    turns = np.flatnonzero(np.diff(changes)) + 1  # from births to deaths, or back
    by_ones = problem.start.size == 1 and np.array_equal(abs(changes), np.ones_like(problem.rates))
    if not by_ones or turns.size not in (1, 2):
        return Table(0, np.empty(0), np.empty(0, np.uint64), np.empty(0, np.uint64))
    lowest = max(int(count) - _REACH, 0)
    counts = np.arange(lowest, min(count + _REACH, problem.limit) + 1)
    cumulative = np.zeros((changes.size + 1, counts.size))
    columns = lanes._replace(x=counts[None], term=counts.copy(), cumulative=cumulative)
    add_up_propensities(problem, columns)
    starts, ends = least_shares(cumulative[[*turns, -1][:2]], cumulative[-1])
    if changes[0] > 0:  # that is the band of deaths, so take the rest
        starts, ends = np.where(starts < ends, (ends, starts), [[0], [1]])
    starts, ends = starts.view(np.uint64), ends.view(np.uint64)
    return Table(lowest, cumulative[-1], starts, ends - starts)


_stage = kernel(nogil=True, _nrt=False, error_model="numpy")


@_stage
def holds(table: Table, count: float) -> bool:
    return 0 <= count - table.lowest < table.totals.size


@_stage
def fire_from_table(table: Table, waits: Array, choices: Array, lanes: Lanes, lane: int) -> int:
    """Fire events until one needs recording, or the run is off the table. Return how many."""
    row = int(lanes.x[0, lane]) - table.lowest
    first = max(int(lanes.floor[0, lane]) + 1 - table.lowest, 0)  # short of a new extinction
    clock, area, due, fired = lanes.clock[lane], lanes.area[0, lane], lanes.due[lane], 0
    bits = choices.view(np.uint64)
    while fired < waits.size and first <= row < table.totals.size:
        k, here = uint64(fired), uint64(row)
        later = clock + waits[k] / table.totals[here]
        if later > due:
            break
        area += (table.lowest + row) * (later - clock)
        row += 2 * (bits[k] - table.band_starts[here] < table.band_widths[here]) - 1
        clock, fired = later, fired + 1
    lanes.clock[lane], lanes.area[0, lane], lanes.x[0, lane] = clock, area, table.lowest + row
    return fired
