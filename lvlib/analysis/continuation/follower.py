"""Follow a curve F(z) = 0 through a box, by pseudo-arclength continuation.

Every step is measured against the size that each variable has there, so that neither the units
nor the width of the box decide what is stepped over.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from lvlib._checks import EPS, Array
from lvlib.analysis.equilibria.box import Box

_LONGEST, _SHORTEST = 0.4, 1e-8
_SHARE_OF_BOX = 0.025  # the longest step, so that a plot is smooth
_STRAIGHT = np.cos(0.15)  # of the angle through which a step may turn
_CROSSING = 1e-5  # two curves that come this close are taken to cross
_MOST_STEPS = 3000
_FADED = 1e-23  # of the box's width: a variable that stays this small has died out


class Equations(Protocol):
    def linearised(self, z: Array) -> tuple[Array, Array]:
        """Return F and its Jacobian, which has one more column than it has rows."""

    def scales(self, z: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the size of each variable, and that of the terms of each equation."""


class Stop(NamedTuple):
    """A point of the curve."""

    z: Array
    tangent: Array  # of length 1, when divided by the sizes
    sizes: Array
    terms: Array
    slopes: Array

    def determinant(self, like: "Stop") -> float:
        """It is zero where another curve crosses, and has the other sign on a neighbouring one."""
        rows = self.slopes * like.sizes / _row_sizes(like.slopes, like.sizes)
        direction = self.tangent / like.sizes
        return float(np.linalg.det(np.vstack([rows, direction / _length(direction)])))

    def reversed(self) -> "Stop":
        return self._replace(tangent=-self.tangent)


class Follower:
    def __init__(self, equations: Equations, box: Box, landmarks: Array) -> None:
        """No step passes over one of the `landmarks`, where the curve may do something small."""
        self.equations, self.box, self.landmarks = equations, box, landmarks

    def stop_at(self, z: Array) -> Stop | None:
        """Return a point as it is, with either of its directions."""
        slopes = self.equations.linearised(z)[1]
        if not np.isfinite(slopes).all():
            return None
        sizes, terms = self.equations.scales(z, slopes)
        direction = np.linalg.svd(slopes * sizes / _row_sizes(slopes, sizes))[2][-1]
        return Stop(z, direction * sizes, sizes, terms, slopes)

    def corrected(
        self, guess: Array, normal: Array, near: Stop, afresh: bool = True
    ) -> Stop | None:
        """Return the point of the curve on the plane through `guess` that is square to `normal`.

        Its scales are measured `afresh`, or else are those of the stop `near` it.
        """
        z, m = guess, guess.size
        matrix, sides = np.empty((m, m)), np.zeros((m, 2))
        matrix[-1], sides[-1, 1] = normal / near.sizes, 1
        rows = _row_sizes(near.slopes, near.sizes)
        for _ in range(10):
            values, slopes = self.equations.linearised(z)
            matrix[:-1] = slopes * near.sizes / rows
            sides[:-1, 0] = values / rows[:, 0]
            try:
                step, ahead = np.linalg.solve(matrix, sides).T
            except np.linalg.LinAlgError:
                return None
            if not (length := step @ step) < 100:
                return None
            if length < 1e-28 or np.all(np.abs(values) <= 32 * EPS * near.terms):
                sizes, terms = (
                    self.equations.scales(z, slopes) if afresh else (near.sizes, near.terms)
                )
                if np.all(np.abs(values) <= 1e-12 * terms):
                    tangent = ahead * near.sizes
                    return Stop(z, tangent / _length(tangent / sizes), sizes, terms, slopes)
            moved = z - step * near.sizes
            z = np.where(np.abs(moved) < 1e-10 * np.abs(z), 0, moved)  # or zero is never reached
        return None

    def between(self, a: Stop, b: Stop, share: float) -> Stop | None:
        """Return a point of the curve within a step."""
        chord = b.z - a.z
        first, last = (
            _length(chord / a.sizes) * s.tangent / _length(s.tangent / a.sizes) for s in (a, b)
        )
        bend = (1 - share) * (first - chord) - share * (last - chord)
        return self.corrected(
            a.z + share * chord + share * (1 - share) * bend, chord, a, afresh=False
        )

    def is_inside(self, stop: Stop) -> bool:
        return bool(np.all(np.abs(np.clip(stop.z, *self.box) - stop.z) <= 1e-9 * stop.sizes))

    def distance_to_landmark(self, stop: Stop) -> float:
        return min(map(_length, (self.landmarks - stop.z) / stop.sizes), default=np.inf)

    def whole_curve(self, first: Stop) -> tuple[list[Stop], list[Stop]]:
        """Return the stops along the curve, and any ends at which it was lost."""
        onward, lost_ahead = self._walk(first)
        if onward and onward[-1] is first:
            return [first, *onward], []
        backward, lost_behind = self._walk(first.reversed())
        stops = [*(stop.reversed() for stop in reversed(backward)), first, *onward]
        return stops, [stops[0]] * lost_behind + [stops[-1]] * lost_ahead

    def _walk(self, first: Stop) -> tuple[list[Stop], bool]:
        """Go on to the edge of the box, or round to the first stop. Say whether we got lost."""
        stops, here, length = list[Stop](), first, _LONGEST / 4
        for _ in range(_MOST_STEPS):
            room, edge = self._room(here)
            if room < 1e-9 or (len(stops) > 1 and self._dies_out(here)):
                return stops, False
            length = min(
                length, _LONGEST, _SHARE_OF_BOX / np.abs(here.tangent / self.box.width).max()
            )
            length = min(length, max(0.7 * self.distance_to_landmark(here), 3 * _CROSSING))
            home = (first.z - here.z) / here.sizes
            closing = length > home @ (here.tangent / here.sizes) > 0.99 * _length(home)
            if closing and len(stops) > 2 and _follows(here, first):
                return [*stops, first], False
            if length < _SHORTEST:
                there, length = self._past_a_corner(here), _CROSSING
                if there is None:
                    return stops, not self._at_edge(here)
            else:
                length = min(length, room)
                there = self._step(here, length, edge if length == room else here.tangent)
            if there is None:
                length /= 2
                continue
            # Creep up to a crossing, or a step could land on the other curve.
            kept = there.determinant(here) / (here.determinant(here) or np.nan)
            change = (there.slopes - here.slopes) * here.sizes / _row_sizes(here.slopes, here.sizes)
            if length > _CROSSING and not (kept > 0.2 and np.all(np.abs(change) < 1)):
                length /= 2
                continue
            stops.append(here := there)
            ahead = 0.6 * length * kept / (1 - kept) if 0 < kept < 1 else np.inf
            length = min(1.6 * length, max(ahead, _CROSSING))
        return stops, True

    def _room(self, stop: Stop) -> tuple[float, Array]:
        """Return how far the tangent runs within the box, and the normal of the edge it meets."""
        low, high = self.box
        moving = (
            np.abs(stop.tangent) > 1e-9 * stop.sizes
        )  # or rounding could end a curve on an edge
        gaps = np.where(stop.tangent > 0, high - stop.z, stop.z - low)
        rooms = np.where(moving, gaps / np.abs(stop.tangent), np.inf)
        return float(rooms.min()), stop.tangent * (np.arange(low.size) == rooms.argmin())

    def _dies_out(self, stop: Stop) -> bool:
        """Say whether a variable is fading into an edge at zero while the last one moves on."""
        gone = (self.box.low == 0) & (stop.z > 0) & (stop.z < _FADED * self.box.width)
        falling = stop.tangent < -1e-3 * np.abs(stop.z)
        return bool(np.any(gone & falling) and abs(stop.tangent[-1]) > 1e-3 * stop.sizes[-1])

    def _step(self, here: Stop, length: float, normal: Array) -> Stop | None:
        normal = normal / _length(normal / here.sizes)
        there = self.corrected(here.z + length * here.tangent, normal, here)
        return there if there and _follows(here, there) and self.is_inside(there) else None

    def _past_a_corner(self, here: Stop) -> Stop | None:
        """At a corner of `min` or `max` the curve may double back, but keeps its orientation."""
        if (
            self._at_edge(here)
            or (beyond := self.stop_at(here.z + 10 * _SHORTEST * here.tangent)) is None
        ):
            return None
        if beyond.determinant(here) * here.determinant(here) < 0:
            beyond = beyond.reversed()
        there = self.corrected(beyond.z + 100 * _SHORTEST * beyond.tangent, beyond.tangent, beyond)
        if there is None or _length((there.z - here.z) / here.sizes) > 1e3 * _SHORTEST:
            return None
        return there if _cosine(there.tangent, here.tangent, here.sizes) > -1 + 1e-14 else None

    def _at_edge(self, stop: Stop) -> bool:
        room = np.minimum(stop.z - self.box.low, self.box.high - stop.z)
        return bool(np.any(room < 1e-6 * stop.sizes + 1e-14 * self.box.width))

    def passes_through(self, stops: list[Stop], points: Array) -> Iterator[bool]:
        """Say for each point whether it is on the curve that has these stops."""
        z, sizes = np.array([(stop.z, stop.sizes) for stop in stops]).transpose(1, 0, 2)
        chords = np.diff(z, axis=0) / sizes[:-1]
        squares = (chords**2).sum(axis=1) + 1e-300
        for point in points:
            offsets = (point - z[:-1]) / sizes[:-1]
            shares = np.clip((offsets * chords).sum(axis=1) / squares, 0, 1)
            misses = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
            k = int(misses.argmin())
            if (
                _CROSSING < misses[k] < 0.1 * np.sqrt(squares[k])
            ):  # a step bends away from its chord
                own = self.between(stops[k], stops[k + 1], shares[k])
                misses[k] = np.inf if own is None else _distance_from_tangent(own, point)
            yield bool(misses[k] <= _CROSSING)


def _row_sizes(slopes: Array, sizes: Array) -> Array:
    return (np.abs(slopes) @ sizes + 1e-300)[:, None]


def _length(vector: Array) -> float:
    return float(np.sqrt(vector @ vector))


def _cosine(a: Array, b: Array, sizes: Array) -> float:
    a, b = a / sizes, b / sizes
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))


def _follows(here: Stop, there: Stop) -> bool:
    """Say whether the curve is nearly straight between two stops."""
    sizes = np.minimum(here.sizes, there.sizes)
    directions = there.tangent, there.z - here.z
    return all(_cosine(here.tangent, other, sizes) > _STRAIGHT for other in directions)


def _distance_from_tangent(stop: Stop, point: Array) -> float:
    offset, direction = (point - stop.z) / stop.sizes, stop.tangent / stop.sizes
    return _length(offset - (offset @ direction) * direction)
