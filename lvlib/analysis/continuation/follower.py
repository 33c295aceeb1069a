"""Follow one branch of equilibria by pseudo-arclength continuation, and find where it changes.

The parameter is the model's last variable. All are measured in widths of the box, as z.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib.analysis.equilibria.box import Box, linearised_at
from lvlib.analysis.equilibria.stability import linearised
from lvlib.models.base import Model, Point

Kind = Literal["fold", "hopf", "branch", ""]

_LONGEST, _SHORTEST = 0.02, 1e-8
_STRAIGHT = np.cos(0.12)  # of the angle through which a step may turn
_MOST_STEPS, _FEWEST_HALVINGS, _MOST_HALVINGS = 3000, 11, 28
_FADED = 1e-13  # of its largest size on a branch: a species this rare has reached the edge


class Stop(NamedTuple):
    """An equilibrium on the way."""

    z: Array
    tangent: Array
    eigenvalues: NDArray[np.complex128]  # largest real part first
    kind: Kind = ""


class Follower:
    def __init__(self, model: Model, box: Box, seed: Array) -> None:
        self.model, self.box, self.seed, self.width = model, box, seed, box.width
        rates, slopes = self._linearised(seed / self.width)
        # A species that nothing feeds stays at exactly zero, where other branches cross this one.
        absent = np.append((seed[:-1] == 0) & (rates == 0), False)
        while (fed := absent[:-1] & (np.abs(slopes[:, ~absent]) > 1e-300).any(axis=1)).any():
            absent[:-1] &= ~fed
        self.free = np.flatnonzero(~absent)
        self._block = np.ix_(self.free[:-1], self.free)
        self._slopes = slopes[self._block]
        self._smooth = np.isfinite(linearised(model, Point(seed, 0 * seed)).jacobian[:-1]).all()

    def _linearised(self, z: Array) -> tuple[Array, Array]:
        x = (z * self.width)[None]
        rates, slopes = linearised_at(self.model, x, x)
        return rates[0, :-1], slopes[0, :-1] * self.width

    @property
    def is_isolated(self) -> bool:
        """Whether the seed is the only equilibrium near it, at its value of the parameter."""
        square = self._slopes[:, :-1]
        for axis in (1, 0):
            square = square / (np.abs(square).max(axis=axis, keepdims=True, initial=0) + 1e-300)
        return bool(np.isfinite(square).all() and np.all(np.linalg.svdvals(square) > 1e-7))

    def corrected(self, guess: Array, direction: Array) -> Stop | None:
        """Return the equilibrium on the plane through `guess` that is square to `direction`."""
        z, free = guess.copy(), self.free
        matrix, sides = np.empty((free.size, free.size)), np.zeros((free.size, 2))
        matrix[-1], sides[-1, 1] = direction[free], 1
        for _ in range(8):
            rates, slopes = self._linearised(z)
            matrix[:-1], sides[:-1, 0] = slopes[self._block], rates[free[:-1]]
            try:
                step, ahead = np.linalg.solve(matrix, sides).T
            except np.linalg.LinAlgError:
                return None
            z[free] -= step
            if step @ step < 1e-22:
                tangent = np.zeros(z.size)
                tangent[free] = ahead / np.sqrt(ahead @ ahead)
                return Stop(z, tangent, self._eigenvalues(slopes))
        return None

    def _eigenvalues(self, slopes: Array) -> NDArray[np.complex128]:
        jacobian = slopes[:, :-1] / self.width[:-1, None]
        if not (self._smooth and np.isfinite(jacobian).all()):
            return np.full(len(jacobian), np.nan, dtype=complex)
        values = np.sort_complex(np.linalg.eigvals(jacobian))[::-1].astype(complex)
        values.real[np.abs(values.real) < 1e-9 * np.abs(values.imag)] = 0  # a neutral centre
        return values

    def branch(self) -> tuple[list[Stop], list[Stop]]:
        """Return the stops along the branch, and any ends at which it was lost."""
        along = np.eye(self.seed.size)[-1]
        if (first := self.corrected(self.seed / self.width, along)) is None:
            return [], []
        onward, lost = self._walk(first)
        if onward and onward[-1] is first:
            return [first, *onward], []
        backward, lost_behind = self._walk(first._replace(tangent=-first.tangent))
        stops = [*backward[::-1], first, *onward]
        return stops, [stops[0]] * lost_behind + [stops[-1]] * lost

    def _walk(self, first: Stop) -> tuple[list[Stop], bool]:
        """Go on to the edge of the box, or round to the first stop. Say whether we got lost."""
        stops, here, length = list[Stop](), first, _LONGEST / 4
        largest = np.abs(first.z[:-1])
        for _ in range(_MOST_STEPS):
            home = first.z - here.z
            closing = len(stops) > 2 and length > home @ here.tangent > 0.99 * np.linalg.norm(home)
            there = (
                first if closing else self.corrected(here.z + length * here.tangent, here.tangent)
            )
            changes = None if there is None else self._changes(here, there, length)
            if there is None or changes is None:
                if (length := length / 2) < _SHORTEST / 2:
                    return stops, not self._at_edge(here)
                continue
            stops += [stop for stop in changes if self.box.holds(stop.z * self.width, 1e-8)]
            if not self.box.holds(there.z * self.width):
                return [*stops, self._edge(here, there)], False
            stops.append(here := there)
            largest = np.maximum(largest, np.abs(here.z[:-1]))
            if closing or np.any((here.z[:-1] > 0) & (here.z[:-1] < _FADED * largest)):
                return stops, False
            length = min(1.5 * length, _LONGEST)
        return stops, True

    def _at_edge(self, stop: Stop) -> bool:
        room = np.minimum(*np.abs(stop.z - np.array(self.box) / self.width))
        return bool(room[self.free].min() < 1e-6)

    def _changes(self, here: Stop, there: Stop, length: float) -> list[Stop] | None:
        """Return the bifurcations within a step, or None if the step should be shorter."""
        if length < _SHORTEST:  # a corner of the rates
            return []
        chord = there.z - here.z
        if (
            min(here.tangent @ there.tangent, here.tangent @ chord / np.linalg.norm(chord))
            < _STRAIGHT
        ):
            return None
        crossed = (here.eigenvalues.real > 0) != (there.eigenvalues.real > 0)
        found = [self._located(here, there, k) for k in np.flatnonzero(crossed).tolist()]
        stops = [stop for stop in found if stop is not None]
        return sorted(stops, key=lambda s: s.z @ chord) if len(stops) == len(found) else None

    def _located(self, a: Stop, b: Stop, k: int) -> Stop | None:
        """Close in on where the k-th real part is zero. None if it jumps there instead."""
        turns, whole = (
            a.tangent[-1] * b.tangent[-1] <= 0,
            abs((a.eigenvalues - b.eigenvalues)[k].real),
        )
        for halving in range(_MOST_HALVINGS):
            if (middle := self.corrected(_between(a, b, 0.5), b.z - a.z)) is None:
                if halving < _FEWEST_HALVINGS:
                    return None
                break
            left, centre, right = (stop.eigenvalues[k].real for stop in (a, middle, b))
            a, b = (middle, b) if (centre > 0) == (left > 0) else (a, middle)
            straight = abs(left + right - 2 * centre) < 1e-4 * abs(left - right)
            if straight and halving >= _FEWEST_HALVINGS:
                break
        first, second = a.eigenvalues[k], b.eigenvalues[k]
        if not abs((first - second).real) < 0.05 * whole:
            return None
        share = first.real / (first - second).real
        values = a.eigenvalues + share * (b.eigenvalues - a.eigenvalues)
        spirals = min(abs(first.imag), abs(second.imag)) > 10 * abs(first - second)
        kind: Kind = "hopf" if spirals else "fold" if turns else "branch"
        return Stop(_between(a, b, share), a.tangent, values, kind)

    def _edge(self, inside: Stop, outside: Stop) -> Stop:
        low, high = 0.0, 1.0
        for _ in range(30):
            holds = self.box.holds(
                _between(inside, outside, middle := (low + high) / 2) * self.width
            )
            low, high = (middle, high) if holds else (low, middle)
        values = inside.eigenvalues + low * (outside.eigenvalues - inside.eigenvalues)
        return Stop(_between(inside, outside, low), inside.tangent, values)


def _between(a: Stop, b: Stop, s: float) -> Array:
    """Return a point on the cubic that has both stops' places and directions."""
    chord = b.z - a.z
    length = np.sqrt(chord @ chord)
    bend = (1 - s) * (length * a.tangent - chord) - s * (length * b.tangent - chord)
    point: Array = a.z + s * chord + s * (1 - s) * bend
    return point


def lie_on(stops: list[Stop], z: Array) -> NDArray[np.bool_]:
    """Mark the rows of `z` that are on a branch, to within the bend of its steps."""
    path = np.array([stop.z for stop in stops])
    near = np.zeros(len(z), dtype=bool)
    for first in range(0, len(path) - 1, 100):
        start, chord = path[:-1][first : first + 100], np.diff(path, axis=0)[first : first + 100]
        square = (chord**2).sum(axis=1) + 1e-300
        offsets = z[:, None] - start
        along = np.clip((offsets * chord).sum(axis=2) / square, 0, 1)
        # A rare species is judged by its own size, or its branch would pass for one without it.
        own = 0.3 * np.abs(start) + np.abs(chord)
        leeway = np.minimum(0.03 * np.sqrt(square)[:, None], own)
        near |= (
            (np.abs(offsets - along[..., None] * chord) <= leeway + 1e-12).all(axis=2).any(axis=1)
        )
    return near


def retraces(stops: list[Stop], known: list[Stop]) -> bool:
    """Say whether nearly all the length of a branch lies on one that is known."""
    z = np.array([stop.z for stop in stops])
    lengths = np.linalg.norm(np.diff(z, axis=0), axis=1)
    return bool(lengths @ lie_on(known, z[1:]) > 0.95 * lengths.sum())
