"""Find stable cycles by running the model, and follow them as its last variable is changed."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.equilibria.box import Box
from lvlib.models.base import Model
from lvlib.solvers.ode import simulate
from lvlib.solvers.trajectory import BlowUpError

_VALUES, _BESIDE_HOPF = 41, (0.002, 0.006, 0.014)
_TURNS, _SAMPLES = 16, 2400  # in the stretch of a run that is examined
_ROUNDS, _LONGEST = 7, 3000  # the second is in slowest times of the equilibria
_KICK = 0.03  # towards the middle, before each round: only a stable cycle recovers


class Cycle(NamedTuple):
    """A stable cycle, at some values of the parameter. `low` and `high` are [value, species]."""

    values: Array
    low: Array
    high: Array


class _Orbit(NamedTuple):
    state: Array
    range: Array  # [lowest or highest, variable]
    turn: float  # the time of one

    def matches(self, other: "_Orbit", box: Box, within: float) -> bool:
        size = (np.ptp(self.range, axis=0) / box.width).max()
        return bool((np.abs(self.range - other.range) / box.width).max() < within * size)


def stable_cycles(
    model: Model, box: Box, hopf_points: Sequence[Array], equilibria: Array, eigenvalues: Array
) -> tuple[Cycle, ...]:
    """Start from beside the unstable `equilibria`, which are rows, and from far away."""
    low, high, width = box.low[-1], box.high[-1], box.width[-1]
    extra = [
        x[-1] + side * s * width for x in hopf_points for s in _BESIDE_HOPF for side in (-1, 1)
    ]
    grid = np.linspace(low, high, _VALUES)
    values = np.unique(np.clip([*grid, *extra], low, high))
    found: list[list[_Orbit]] = [[] for _ in values]

    def new_orbit(i: int, state: Array, turn: float) -> _Orbit | None:
        orbit = _attractor(model, box, np.append(state[:-1], values[i]), turn)
        if orbit is None or any(orbit.matches(other, box, 0.05) for other in found[i]):
            return None
        found[i].append(orbit)
        return orbit

    cycles = []
    for i in np.flatnonzero(np.isin(values, [*grid[2::4], *extra[2::6], *extra[3::6]])).tolist():
        for state, turn in _starts(box, values[i], equilibria, eigenvalues, bool(found[i])):
            if (first := new_orbit(i, state, turn)) is None:
                continue
            band = [first]
            for way in (range(i - 1, -1, -1), range(i + 1, values.size)):
                for k in way:
                    if (orbit := new_orbit(k, band[-1].state, band[-1].turn)) is None:
                        break
                    band.append(orbit)
                band.reverse()
            ranges = _joined_to_hopf([orbit.range for orbit in band[::-1]], hopf_points, box)
            cycles.append(Cycle(ranges[:, 0, -1], ranges[:, 0, :-1], ranges[:, 1, :-1]))
    return tuple(cycles)


def _starts(
    box: Box, value: float, equilibria: Array, eigenvalues: Array, has_one: bool
) -> Iterator[tuple[Array, float]]:
    near = np.abs(equilibria[:, -1] - value) <= 0.011 * box.width[-1]
    x, values = equilibria[near], eigenvalues[near]
    if np.any((values[:, 0].real == 0) & (values[:, 0].imag != 0)) and not np.any(
        values.real[:, 0] < 0
    ):
        return  # neutral cycles
    speeds = values.imag[values.imag > 0]
    speeds = speeds if speeds.size else np.abs(values[np.abs(values) > 0])
    turn = 2 * np.pi / float(np.median(speeds)) if speeds.size else 1.0
    yield box.low + box.width * np.random.default_rng(0).uniform(0.3, 0.9, box.low.size), turn
    # Saddles with one way out are passed over: a cycle lies round some other equilibrium.
    repelling = x[values[:, 1].real > 0]
    for row in np.unique(np.round(4 * repelling / box.width)[:, :-1], axis=0, return_index=True)[1]:
        if not has_one:
            yield repelling[row] + 0.05 * np.abs(repelling[row]) + 1e-6 * box.width, turn


def _attractor(model: Model, box: Box, state: Array, turn: float) -> _Orbit | None:
    """Run for longer and longer, until the orbit repeats itself and its range stays the same."""
    last, waits, longest = None, 1, _LONGEST * turn
    for _ in range(_ROUNDS):
        t = turn * _TURNS * np.append(0, waits + np.linspace(0, 1, _SAMPLES))
        try:
            with warnings.catch_warnings(action="ignore"):
                x = simulate(model, state, t, 1e-5).x[1:].T.copy()
        except (BlowUpError, ValueError):
            return None
        extremes = np.array([x.min(axis=1), x.max(axis=1)])
        sizes = np.ptp(extremes, axis=0) / box.width
        if sizes.max() < 1e-5 or t[-1] > longest:
            return None
        returns = _returns(x, int(sizes.argmax()))
        orbit = _Orbit(x[:, -1], extremes, turn * _TURNS / max(len(returns), 4))
        lags, leeway = range(1, len(returns) // 3 + 1), 0.02 * sizes.max() * box.width
        repeats = any(_repeats(returns, lag, leeway) for lag in lags)
        if repeats and last and orbit.matches(last, box, 0.004):
            return orbit
        state = orbit.state + _KICK * (x.mean(axis=1) - orbit.state) * (sizes > 0)
        last, turn, waits = orbit, orbit.turn, waits * (2 if last and len(returns) > 4 else 1)
    return None


def _repeats(returns: Array, lag: int, leeway: Array) -> bool:
    """A species too rare to show may still be on its way up, and then the cycle is not stable."""
    first, last = returns[(len(returns) - 1) % lag], returns[-1]
    invading = (np.abs(last) < leeway) & (first > 0) & (last > 1.05 * first)
    return bool(np.all(np.abs(returns[lag:] - returns[:-lag]) < leeway) and not invading.any())


def _returns(x: Array, species: int) -> Array:
    """Return the states at which a species rises through the middle of its range."""
    height = x[species] - (x[species].min() + x[species].max()) / 2
    before = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    share = height[before] / (height[before] - height[before + 1])
    states: Array = x[:, before] + share * (x[:, before + 1] - x[:, before])
    return states.T


def _joined_to_hopf(ranges: list[Array], hopf_points: Sequence[Array], box: Box) -> Array:
    """A cycle that shrinks towards a Hopf point is born there."""
    ranges.sort(key=lambda pair: float(pair[0, -1]))
    for _ in range(2):
        sizes = [(np.ptp(pair, axis=0) / box.width).max() for pair in ranges[-2:]]
        for x in hopf_points:
            close = abs(x[-1] - ranges[-1][0, -1]) <= 1.1 * _BESIDE_HOPF[1] * box.width[-1]
            if close and sizes[-1] < 0.85 * sizes[0]:
                ranges.append(np.array([x, x]))
                break
        ranges.reverse()
    return np.array(ranges)
