"""Newton's method from many starts at once, for where nothing can be proven."""

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.equilibria.box import Box
from lvlib.analysis.equilibria.totals import Totals
from lvlib.models.base import Model
from lvlib.models.conservation import rates_at

_MOST_STEPS = 30


def starts_in(boxes: Array, count: int) -> Array:
    """Return states all over ``boxes[box, end, variable]``, with many at zero or near it."""
    rng = np.random.default_rng(0)
    low, high = boxes[rng.integers(len(boxes), size=count)].transpose(1, 0, 2)
    place, kind, depth = rng.random((3, *low.shape))
    x = low + place * (high - low)
    x *= np.select([kind < 0.2, kind < 0.4], [0, 1e-6**depth], 1)
    x[::3] *= 1e-9 ** depth[::3, :1]  # in case the whole box is far too wide
    x[0] = 0
    return np.asarray(np.clip(x, low, high))


def _linearised_at(model: Model, x: Array, sizes: Array) -> tuple[Array, Array]:
    if model.formulas:
        return model.formulas.linearised(np.zeros(len(x)), x)
    rates, nudges = rates_at(model, x), 1e-8 * sizes
    moved = [rates_at(model, x + nudges * axis) - rates for axis in np.eye(x.shape[1])]
    return rates, np.stack(moved, axis=2) / nudges[:, None]


def rough_equilibria(model: Model, box: Box, starts: Array, totals: Totals) -> Array:
    """Return where Newton's method comes to rest. A parameter, as a last variable, is held.

    From every other start it works on the rates per head, or most would end on an axis.
    """
    x, n = starts.copy(), totals.weights.shape[1]
    going, ended = np.arange(len(x)), np.zeros(len(x), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            here = x[going]
            sizes = np.abs(here) + 1e-7 * box.width
            rates, slopes = _linearised_at(model, here, sizes)
            rates, slopes, own = rates[:, :n], slopes[:, :n, :n], here[:, :n]
            divided = (going % 2 == 1)[:, None] & (own > 0)
            slopes -= np.where(divided, rates / own, 0)[:, None] * np.eye(n)
            rates = np.column_stack([rates, own @ totals.weights.T - totals.values])
            slopes = np.concatenate([slopes, np.tile(totals.weights, (len(own), 1, 1))], axis=1)
            staying = (own == 0) & (rates[:, :n] == 0)
            slopes = np.where(staying[:, None], 0, slopes * sizes[:, None, :n])
            change, miss = _least_squares(slopes, rates)
            step = change * sizes[:, :n]
            step /= np.where(divided, -step / (0.9 * own), 0).max(axis=1, initial=1)[:, None]
            moved = np.where(np.abs(own + step) < 1e-8 * np.abs(own), 0, own + step)
            x[going, :n] = moved = np.clip(moved, box.low[:n], box.high[:n])
            ended[going] = (np.abs(change).max(axis=1) < 1e-7) & (miss < 1e-5)
            going = going[~ended[going] & (np.abs(moved - own) > 1e-9 * sizes[:, :n]).any(axis=1)]
            if not going.size:
                break
    found = x[ended]
    return found[np.argsort(np.count_nonzero(found, axis=1), kind="stable")]


def _least_squares(slopes: Array, rates: Array) -> tuple[Array, Array]:
    """Return each Newton step, damped enough to allow a singular matrix, and the largest rate."""
    rows = np.maximum(np.abs(slopes).max(axis=2), 1e-3 * np.abs(rates)) + 1e-300
    slopes, rates = slopes / rows[..., None], rates / rows
    across = slopes.transpose(0, 2, 1)
    normal = np.nan_to_num(across @ slopes) + 1e-13 * np.eye(slopes.shape[2])
    return -np.linalg.solve(normal, across @ rates[..., None])[..., 0], np.abs(rates).max(axis=1)
