"""A box of states, and Newton's method from many starts within it at once."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._labels import require_keys
from lvlib.analysis.equilibria.at_rest import steady_model
from lvlib.analysis.equilibria.newton import rates_or_nan
from lvlib.models.base import Model

Ranges = Mapping[str, ArrayLike] | ArrayLike  # a lowest and a highest value for each species

_MOST_STEPS = 30
_STARTS_FOR_EACH, _MOST_STARTS = 100, 2000


class Box(NamedTuple):
    low: Array
    high: Array

    @property
    def width(self) -> Array:
        return self.high - self.low

    def holds(self, x: Array, margin: float = 1e-9) -> NDArray[np.bool_]:
        inside = np.abs(x - (self.low + self.high) / 2) <= (0.5 + margin) * self.width
        return np.asarray(inside.all(axis=-1))

    def starts(self) -> Array:
        """Return states all over the box, with many at zero or near it, where equilibria crowd."""
        shape = (min(_STARTS_FOR_EACH * self.low.size, _MOST_STARTS), self.low.size)
        place, kind, depth = np.random.default_rng(0).random((3, *shape))
        x = self.low + place * self.width
        x *= np.select([kind < 0.2, kind < 0.4], [0, 1e-6**depth], 1)
        x[0] = 0
        return np.asarray(np.clip(x, self.low, self.high))


def checked_range(name: str, value: object) -> Array:
    pair = checks.real_array(name, value)
    if pair.shape != (2,) or not 0 < pair[1] / 2 - pair[0] / 2 < 1e300:
        raise ValueError(
            f"{name} must be a lowest and a highest value, such as (0, 5), "
            f"but got {reprlib.repr(value)}."
        )
    return pair


def model_and_box(model: object, within: Ranges, names: Iterable[str] | None) -> tuple[Model, Box]:
    """Return a model that does not change with time, and the box in the order of its species."""
    ends: list[checks.Values]
    if isinstance(within, Mapping):
        pairs = {key: checked_range(f"within[{key!r}]", pair) for key, pair in within.items()}
        ends = [{key: pair[end] for key, pair in pairs.items()} for end in (0, 1)]
    else:
        rows = np.atleast_2d(checks.real_array("within", within))
        ends = list(np.transpose([checked_range(f"within[{i}]", r) for i, r in enumerate(rows)]))
    checked = steady_model(model, "within", None if isinstance(model, Model) else ends[1], names)
    if isinstance(within, Mapping) and (missing := set(checked.names) - set(within)):
        require_keys("within", dict.fromkeys([*checked.names, *within]), checked.names)
        raise ValueError(
            f"within needs a range for every species, but has none for {min(missing)!r}."
        )
    return checked, Box(*(checks.vector("within", end, checked.names) for end in ends))


def rates_at(model: Model, x: Array) -> Array:
    """Return the rates for each row of `x`, with NaN where the model is not defined."""
    with np.errstate(all="ignore"):
        if model.formulas:
            return model.rhs_of_many(np.zeros(len(x)), x)
        return np.array([rates_or_nan(model, row) for row in x]).reshape(x.shape)


def linearised_at(model: Model, x: Array, sizes: Array) -> tuple[Array, Array]:
    if model.formulas:
        return model.formulas.linearised(np.zeros(len(x)), x)
    rates, nudges = rates_at(model, x), 1e-8 * sizes
    moved = [rates_at(model, x + nudges * axis) - rates for axis in np.eye(x.shape[1])]
    return rates, np.stack(moved, axis=2) / nudges[:, None]


def rough_equilibria(model: Model, box: Box, starts: Array, held: int = 0) -> Array:
    """Return where Newton's method comes to rest. The last `held` variables are not changed.

    From every other start it works on the rates per head, or most would end on an axis.
    """
    x, n = starts.copy(), starts.shape[1] - held
    going, ended = np.arange(len(x)), np.zeros(len(x), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            here = x[going]
            sizes = np.abs(here) + 1e-7 * box.width
            rates, slopes = linearised_at(model, here, sizes)
            rates, slopes, own = rates[:, :n], slopes[:, :n, :n], here[:, :n]
            divided = (going % 2 == 1)[:, None] & (own > 0)
            slopes -= np.where(divided, rates / own, 0)[:, None] * np.eye(n)
            if model.adds_up_to_one:
                rates = np.column_stack([rates, own.sum(axis=1) - 1])
                slopes = np.concatenate([slopes, np.ones((len(own), 1, n))], axis=1)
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
