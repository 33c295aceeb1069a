"""What is to be fitted, as numbers `theta` that have no units and no bounds."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib.formulas.definitions import parameter_name
from lvlib.models.base import Model
from lvlib.tables.names import position

Mask = NDArray[np.bool_]
Bounds = tuple[float, float]
Free = Iterable[str] | Mapping[str, str | Bounds] | None

SIGNS = {"?": (-np.inf, np.inf), "+": (0, np.inf), "-": (-np.inf, 0)}
_WIDEST = np.log(50) / 2  # a margin in the logarithm


class Unknown(NamedTuple):
    name: str
    first: float  # where the search begins
    bounds: Bounds = SIGNS["+"]
    unit: float = 0  # by default, the first value sets it
    doubt: float = 1  # how far random starts stray from the first value
    equation: int = -1  # in a GLV, the species whose growth it is a term of


class Unknowns:
    """Each value is an offset plus a factor times its theta, or times a function of that.

    The function is exp for a value with one bound, and the logistic curve for one with two.
    """

    def __init__(self, entries: Sequence[Unknown]) -> None:
        self.entries, self.names = [*entries], [each.name for each in entries]
        low, high = np.transpose([each.bounds for each in entries])
        first = np.array([each.first for each in entries], dtype=float)
        self.bounded = np.isfinite(low) & np.isfinite(high)
        self.linear = np.isinf(low) & np.isinf(high)
        self.offsets: Array = np.select([np.isfinite(low), np.isfinite(high)], [low, high], 0.0)
        units = np.array([each.unit for each in entries])
        sizes = np.where(self.bounded, high, first) - self.offsets
        self.factors: Array = np.select([units != 0, sizes != 0], [units, sizes], 1.0)
        self.first = self.theta_of(first)
        # Each value times 2 to this power makes the model run twice as fast.
        self.paces = np.zeros(first.size)

    def _shapes(self, theta: Array) -> Array:
        grown = np.exp(np.minimum(theta, 600))
        return np.where(self.linear, theta, grown / (1 + self.bounded * grown))

    def values(self, theta: Array) -> Array:
        return self.offsets + self.factors * self._shapes(theta)

    def slopes(self, theta: Array) -> Array:
        """Return the derivative of each value with respect to its theta."""
        shapes = self._shapes(theta)
        return self.factors * np.where(self.linear, 1, shapes * (1 - self.bounded * shapes))

    def theta_of(self, values: Array, least: float = 1e-12) -> Array:
        """A value that is not at `least` this far inside its bounds is moved there."""
        shapes: Array = (values - self.offsets) / self.factors
        inside = shapes.clip(least, np.where(self.bounded, 1 - least, np.inf))
        return np.where(self.linear, shapes, np.log(inside / (1 - self.bounded * inside)))

    def guessed(self, guess: Mapping[str, float] | None) -> Array:
        """Return the first theta, changed to agree with the values that the caller guessed."""
        if not isinstance(guess, Mapping | None):
            raise TypeError(
                f"guess must be a dictionary of values by name, but got {reprlib.repr(guess)}."
            )
        values = self.values(self.first)
        for name, value in (guess or {}).items():
            p = position("A name in guess", name, self.names)
            values[p] = checks.number(f"guess[{name!r}]", value)
            low, high = bounds = self.entries[p].bounds
            if not low < value < high:
                words = {SIGNS["+"]: "positive", SIGNS["-"]: "negative"}
                wanted = words.get(bounds, f"between {low:g} and {high:g}")
                raise ValueError(f"guess[{name!r}] must be {wanted}, but got {value:g}.")
        return self.theta_of(values)

    def quickened(self, theta: Array, factor: float) -> Array:
        return self.theta_of(self.values(theta) * factor**self.paces)

    def strides(self, theta: Array) -> Array:
        """Return a change in each theta that would be large, but not absurd."""
        return np.where(self.linear, np.maximum(np.abs(theta), 1), 1)

    def widest_margins(self, theta: Array) -> Array:
        """Return the margins of error beyond which the unknowns count as undetermined.

        A rate of either sign may be well known to be near zero, beside its equation's others.
        """
        equations = np.array([each.equation for each in self.entries])
        shapes, widest = self._shapes(theta), np.where(self.linear, self.strides(theta), _WIDEST)
        for p in np.flatnonzero(self.linear & (equations >= 0)):
            widest[p] = max(widest[p], np.sqrt(np.mean(shapes[equations == equations[p]] ** 2)))
        return np.where(self.bounded, np.inf, widest)


def names_in(argument: str, given: object) -> list[str]:
    """Read one name, or several."""
    if not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of names, but got {reprlib.repr(given)}.")
    if isinstance(given, str):
        return [given]
    return sorted(given, key=str) if isinstance(given, set) else list(given)


def free_parameters(
    models: Sequence[Model], free: Free, separate: Iterable[str]
) -> tuple[list[Unknown], list[dict[str, int]]]:
    """Return the unknown parameters, and for each model the places of its own among them."""
    apart = [parameter_name(name) for name in names_in("separate", separate)]
    values: dict[str, set[float]] = {}
    for model in models:
        for name, value in model.parameters.items():
            values.setdefault(name, set()).add(value)
    if free is None:  # a value that differs between the models is a treatment
        free = [name for name in values if len(values[name]) == 1 or name in apart]
    wanted = {
        parameter_name(name): _bounds(name, free[name]) if isinstance(free, Mapping) else None
        for name in names_in("free", free)
    }
    places: dict[str, int] = {}
    unknowns, slots = list[Unknown](), [dict[str, int]() for _ in models]
    for name in dict.fromkeys([*wanted, *apart]):
        if name not in values:
            models[0].require_parameters([name])
        for k, model in enumerate(models):
            if name in model.parameters:
                label = f"{name}[{k}]" if name in apart else name
                if label not in places:
                    places[label] = len(unknowns)
                    unknowns.append(_unknown(label, model.parameters[name], wanted.get(name)))
                slots[k][name] = places[label]
    return unknowns, slots


def _bounds(name: str, given: object) -> Bounds:
    if isinstance(given, str) and given in SIGNS:
        return SIGNS[given]
    match given:
        case (int() | float() | np.number() as low, int() | float() | np.number() as high):
            if float(low) < float(high):
                return float(low), float(high)
    raise ValueError(
        f"free[{name!r}] must be '+', '-', '?' or a pair (low, high), but got {given!r}. "
        "A starting value goes in the model, or in guess."
    )


def _unknown(name: str, first: float, bounds: Bounds | None) -> Unknown:
    low, high = bounds or SIGNS["+" if first > 0 else "-" if first < 0 else "?"]
    if first in (low, high) and high - low < np.inf:  # on a bound there is no slope to follow
        first += 0.1 * ((low + high) / 2 - first)
    if not low < first < high:
        raise ValueError(
            f"free keeps {name!r} between {low:g} and {high:g}, but the search begins at the "
            f"model's value, {first:g}. Give the model a value in that range."
        )
    return Unknown(name, first, (low, high))
