"""Where to start runs in search of cycles, chosen by the equilibria and not by the box."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.continuation.results import Bifurcation, Branch
from lvlib.analysis.equilibria.box import Box
from lvlib.analysis.equilibria.eigenvalues import Spectrum
from lvlib.analysis.equilibria.totals import Totals

_MOST_STARTS = 8


def trial_values(
    box: Box, branches: Sequence[Branch], points: Sequence[Bifurcation]
) -> tuple[list[float], list[float]]:
    """Return values beside each Hopf point, and others between the points and across the span."""
    low, high = box.low[-1], box.high[-1]
    hopf_points = [point for point in points if point.kind == "hopf"]
    beside = [v for point in hopf_points for branch in branches for v in _beside(point, branch)]
    values = []
    for a, b in pairwise([low, *(point.value for point in points), high]):
        values.append(np.copysign(np.sqrt(a * b), a) if a * b > 0 else (a + b) / 2)
    values += list(low + (high - low) * (np.arange(6) + 0.45) / 6)
    for end in (high, low):  # in case the span is far too wide
        values += list(end * 0.1 ** np.arange(1.5, 8))
    return beside, [value for value in values if low < value < high and value != 0]


def _beside(hopf: Bifurcation, branch: Branch) -> Iterator[float]:
    """Yield a value on the unstable side, at which an oscillation grows by a tenth in a turn."""
    growth = np.abs(branch.eigenvalues.real).min(axis=1) * (hopf.period or 1)
    for k in np.flatnonzero((branch.values == hopf.value) & (branch.x == hopf.x).all(axis=1)):
        for side in (np.arange(k)[::-1], np.arange(k + 1, growth.size)):
            if (clear := side[growth[side] > 0.03]).size and branch.eigenvalues[
                clear[0], 0
            ].real > 0:
                share = min(1, 0.1 / growth[clear[0]])
                yield hopf.value + share * (branch.values[clear[0]] - hopf.value)


def equilibria_at(branches: Sequence[Branch], value: float) -> list[tuple[Array, Spectrum]]:
    """Return them roughly, each with its eigenvalues."""
    found = []
    for values, x, eigenvalues in branches:
        for k in np.flatnonzero((values[:-1] < value) != (values[1:] < value)):
            share = (value - values[k]) / (values[k + 1] - values[k])
            spectrum = eigenvalues[k] + share * (eigenvalues[k + 1] - eigenvalues[k])
            found.append((x[k] + share * (x[k + 1] - x[k]), spectrum))
    return found


def starts(
    box: Box, totals: Totals, branches: Sequence[Branch], value: float, has_one: bool
) -> Iterator[tuple[Array, float]]:
    """Yield states beside the unstable equilibria and one far away, each with a typical time."""
    equilibria, rng = equilibria_at(branches, value), np.random.default_rng(0)
    every = np.concatenate([[], *(spectrum for _, spectrum in equilibria)])
    leading = np.array([spectrum[0] for _, spectrum in equilibria])
    if np.any((leading.real == 0) & (leading.imag != 0)) and not np.any(leading.real < 0):
        return  # neutral cycles
    speeds = every.imag[every.imag > 0]
    speeds = speeds if speeds.size else np.abs(every[np.abs(every) > 0])
    turn = 2 * np.pi / float(np.median(speeds)) if speeds.size else 1.0
    low, high = box.low[:-1], box.high[:-1]
    sizes = np.abs([0 * low, *(x for x, _ in equilibria)]).max(axis=0)
    reach = np.minimum(np.where(sizes > 0, 3 * sizes, np.inf), np.maximum(-low, high))
    # A saddle with one way out is passed over: a cycle lies round some other equilibrium.
    repelling = [x for x, spectrum in equilibria if spectrum[1].real > 0 and not has_one]
    repelling.sort(key=lambda x: -np.count_nonzero(x))
    near = [
        x + 0.03 * np.where(x != 0, x, 0.01 * reach) * rng.uniform(0.3, 1, x.size)
        for x in repelling
    ]
    far = np.clip(reach * rng.uniform(0.3, 0.9, reach.size), low, high)
    for x in [*near[:_MOST_STARTS], far]:
        yield np.append(_with_totals(x, totals), value), turn


def _with_totals(x: Array, totals: Totals) -> Array:
    """Bring a state to the totals by factors, which keep it positive."""
    for _ in range(50):
        for weights, total in zip(totals.weights, totals.values, strict=True):
            x = x * np.where(weights != 0, abs(total / (weights @ x)), 1)
    x[totals.dependent] += totals.values - totals.weights @ x
    return x
