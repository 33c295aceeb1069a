"""Intervals that follow the likelihood: hold one quantity, refit the rest, and see how it falls."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lvlib._checks import Array
from lvlib._progress import progress
from lvlib.analysis.fitting.problem import Problem
from lvlib.analysis.fitting.search import Optimum, descend
from lvlib.analysis.fitting.uncertainty import Uncertainty
from lvlib.analysis.fitting.unknowns import Unknowns
from lvlib.formulas.evaluation import Program, new_program
from lvlib.formulas.graph import DIVIDE
from lvlib.formulas.syntax import read_expression
from lvlib.formulas.system import Formulas
from lvlib.formulas.translation import translate
from lvlib.tables.names import quoted

Quantity = Callable[[Array], tuple[float, Array]]  # its value and gradient, at theta

_FAR = 1e3  # an interval that reaches this many times beyond the estimate is open
_ROUNDS, _EVALUATIONS = 24, 40
_STRIKES = 3  # refits that find no floor, after which the curvature has to serve
_CLOSE = 0.04  # to the end of an interval, from where a straight line will do
_FAINT = 0.1  # the effect, in standard deviations, that an unknown needs for a slope to follow
_SLIGHT = 0.2  # a rise in deviance that is far inside any interval


@dataclass(frozen=True)
class _Held:
    """The problem, with a stiff spring that holds a quantity at a target."""

    problem: Problem
    quantity: Quantity
    target: float
    give: float

    @property
    def unknowns(self) -> Unknowns:
        return self.problem.unknowns

    def stretch(self, theta: Array) -> float:
        return (self.target - self.quantity(theta)[0]) / self.give

    def deviance(self, theta: Array) -> float:
        total = self.problem.deviance(theta) + np.square(self.stretch(theta))
        return float(total) if total < np.inf else np.inf

    def slopes(self, theta: Array) -> tuple[Array, Array] | None:
        if (found := self.problem.slopes(theta)) is None:
            return None
        row = self.quantity(theta)[1] / self.give
        return found[0] + self.stretch(theta) * row, np.vstack([found[1], row])


class _Point(NamedTuple):
    distance: float  # of the quantity from its estimate
    height: float  # the root of the rise in deviance, which is 1 at the end of the interval
    theta: Array


class Profiles:
    def __init__(self, best: Optimum, uncertainty: Uncertainty) -> None:
        self.best, self.uncertainty = best, uncertainty
        self.least = best.problem.deviance(best.theta)
        self.revived = self._revived()

    def _revived(self) -> Array:
        """Bring each unknown that has run off to a bound back to where it begins to matter."""
        problem, theta = self.best.problem, self.best.theta
        for p in np.flatnonzero((self.uncertainty.sizes < _FAINT) & ~problem.unknowns.linear):
            axis, most = np.eye(theta.size)[p], problem.deviance(theta) + _SLIGHT
            for back in np.arange(abs(theta[p]), 0, -1):
                if problem.deviance(trial := theta - np.sign(theta[p]) * back * axis) < most:
                    theta = trial
                    break
        return theta

    def of_unknowns(self, count: int) -> tuple[Array, Array]:
        """Return the ends ``[side, unknown]`` in theta, and the fits at those of the first `count`.

        The rest, and all in a fit that has not converged, come from the curvature alone.
        """
        theta, unknowns = self.best.theta, self.best.problem.unknowns
        margins = np.where(self.uncertainty.adrift, np.inf, self.uncertainty.margins)
        unleashed = 2 * np.sqrt(np.diag(self.uncertainty.covariance))
        if not self.best.converged:
            margins = np.where(unleashed < np.log(_FAR), np.maximum(margins, unleashed), np.inf)
        # Nor is it worth following a parameter whose very sign is far from known.
        margins[unknowns.linear & (unleashed > 3 * unknowns.widest_margins(theta))] = np.inf
        ends, fits = np.array([theta - margins, theta + margins]), np.tile(theta, (2, count, 1))
        with progress("intervals", count) as report:
            for p in np.flatnonzero(np.isfinite(margins[:count]) & self.best.converged):
                quantity, stride = (
                    partial(_along, np.eye(theta.size)[p]),
                    unknowns.strides(theta)[p],
                )
                for k, side in enumerate((-1, 1)):
                    far = np.log(_FAR) + max(-side * self.revived[p], 0)
                    far = _FAR * stride if unknowns.linear[p] else far
                    end, fits[k, p] = self._end(quantity, self.revived[p], side, stride, far)
                    ends[k, p] = side * np.inf if np.isnan(end) else end
                report(int(p) + 1)
        return ends, fits

    def of_formula(self, text: str, extremes: Array) -> tuple[float, float]:
        """The `extremes` are the fits at the ends of the unknowns' own intervals."""
        quantity, divisors = _formula(text, self.best.problem)
        estimate, (value, gradient) = quantity(self.best.theta)[0], quantity(self.revived)
        if not np.isfinite([estimate, value, *gradient]).all():
            raise ValueError(f"{text!r} has no finite value at the estimates.")
        fits = np.vstack([self.best.theta, *extremes])
        below = divisors.at(np.zeros(len(fits)), self.best.problem.unknowns.values(fits))
        if np.any((below.min(axis=0) < 0) & (below.max(axis=0) > 0)):  # it passes through a pole
            return -np.inf, np.inf
        stride = float(np.abs(gradient) @ self.best.problem.unknowns.strides(self.best.theta))
        if stride == 0:
            return value, value
        found = [
            self._end(quantity, value, side, stride, _FAR * (stride + abs(value)))
            for side in (-1, 1)
        ]
        low, high = (quantity(last)[0] if np.isnan(end) else end for end, last in found)
        return float(min(low, estimate)), float(max(high, estimate))

    def _end(
        self, quantity: Quantity, centre: float, side: int, stride: float, far: float
    ) -> tuple[float, Array]:
        """Return one end of the interval round the `centre`, and the last fit on the way there.

        The end is infinite if it lies beyond `far`, and NaN if the quantity can go no further.
        """
        gradient = quantity(self.revived)[1]
        reach = self.uncertainty.reaches(gradient[None])[0]
        heading = self.uncertainty.leashed @ gradient
        margin = reach * np.sqrt(gradient @ heading)
        distance, heading = min(margin, stride), side * heading / (gradient @ heading)
        inner, outer, doubted, strikes = _Point(0, 0, self.revived), None, False, 0
        for _ in range(_ROUNDS):
            step = distance - inner.distance
            held = _Held(self.best.problem, quantity, centre + side * distance, 0.1 * step / reach)
            point, level = self._refit(held, inner.theta, step * heading, reach)
            point = point._replace(distance=side * (point.distance - centre))
            moved = point.distance - inner.distance
            if level and abs(point.height - 1) < _CLOSE and point.height > inner.height:
                return centre + side * _crossing(inner, point), point.theta
            if point.height > 1 and level:
                outer = point._replace(distance=max(point.distance, inner.distance + step / 2))
            elif not point.height <= 1:  # the valley was lost, which a shorter step may mend
                strikes += point.height < np.inf
                if strikes == _STRIKES:
                    distance = max(margin, distance) if margin <= stride else np.inf
                    return centre + side * distance, inner.theta
                distance -= step * 2 / 3
                continue
            elif moved < step / 10:
                return np.nan, point.theta
            elif point.distance > far:
                return side * np.inf, point.theta
            else:
                heading, inner = (point.theta - inner.theta) / moved, point
                if outer and outer.height > 1.3 and not doubted:  # it may be in another valley
                    outer, doubted = None, True
            if outer is None or outer.distance <= inner.distance:
                outer = None
                distance = inner.distance + min(3 * moved, inner.distance * (1 / inner.height - 1))
                continue
            width = outer.distance - inner.distance
            if width < 0.01 * outer.distance:
                break
            distance = max(_crossing(inner, outer), inner.distance + width / 10)
        return centre + side * _crossing(inner, outer) if outer else side * np.inf, inner.theta

    def _refit(self, held: _Held, theta: Array, step: Array, reach: float) -> tuple[_Point, bool]:
        """Descend from about `theta` + `step`. The point's distance is from zero."""
        if held.deviance(theta + step) < self.least + (10 * reach) ** 2:
            theta = theta + step
        well_inside = self.least + (reach / 2) ** 2
        theta, deviance, level = descend(held, theta, _EVALUATIONS, 1e-3 * reach**2, well_inside)
        rise = max(deviance - held.stretch(theta) ** 2 - self.least, 0)
        return _Point(held.quantity(theta)[0], np.sqrt(rise) / reach, theta), level


def _along(axis: Array, theta: Array) -> tuple[float, Array]:
    return float(theta @ axis), axis


def _crossing(a: _Point, b: _Point) -> float:
    return a.distance + (b.distance - a.distance) * (1 - a.height) / (b.height - a.height)


def _formula(text: str, problem: Problem) -> tuple[Quantity, Program]:
    """Read a formula in the unknowns, whose names may be such as K[0], and the fixed parameters.

    Return it, and a program for all that it divides by.
    """
    unknowns, models = problem.unknowns, [each.model for each in problem.curves]
    fixed = {
        name: value
        for name, value in models[0].parameters.items()
        if name not in problem.curves[0].free
        and all(each.parameters.get(name) == value for each in models)
    }
    labels = [
        name if name.isidentifier() else f"fitted_{p}" for p, name in enumerate(unknowns.names)
    ]
    for name, label in zip(unknowns.names, labels, strict=True):
        if isinstance(text, str):
            text = re.sub(r"(?<!\w)" + re.escape(name).replace(r",\ ", ", *"), label, text)
    formulas, expression = Formulas(labels, fixed), read_expression("The formula", text)
    for name, place in expression.names.items():
        if name not in formulas.scope:
            known = quoted([*unknowns.names, *fixed], 30)
            raise place.mistake(f"{name} has no one value in this fit.", f"It has {known}.")
    formulas.rates[0] = translate(expression.tree, formulas.graph, formulas.scope)
    if formulas.changes_with_time:
        raise ValueError(
            "The formula may not use t. Put a time in its place, or use the fit's band."
        )
    if formulas.jumps_with_state:
        raise ValueError(
            "The formula jumps, so it has no profile. To ask whether r > 1, see whether the "
            "interval of r - 1 holds zero."
        )
    nodes = (formulas.graph.nodes[node] for node in formulas.graph.needed_for(formulas.rates))
    divisors = [node[2] for node in nodes if node[0] == DIVIDE]

    def quantity(theta: Array) -> tuple[float, Array]:
        values, slopes = formulas.linearised(np.zeros(1), unknowns.values(theta)[None])
        return float(values[0, 0]), slopes[0, 0] * unknowns.slopes(theta)

    return quantity, new_program(formulas.graph, formulas.variables, divisors)[0]
