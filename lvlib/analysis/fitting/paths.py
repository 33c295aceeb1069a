"""Run a fitted model to any times, before or after the first observation."""

from collections.abc import Sequence

import numpy as np

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib.formulas.system import Formulas
from lvlib.models.base import Model
from lvlib.models.formula_model import FormulaModel
from lvlib.models.glv import GLV
from lvlib.solvers.ode import simulate
from lvlib.solvers.trajectory import BlowUpError, Trajectory


class _Backwards(FormulaModel):
    """A model with -t in place of t."""

    def __init__(self, model: Model) -> None:
        self.model, self.names, self.may_be_negative = model, model.names, model.may_be_negative

    def write_formulas(self, free: Sequence[str] = ()) -> Formulas:
        formulas = self.model.write_formulas(free)
        assert formulas is not None
        graph, mirrored = formulas.graph, dict[int, int]()
        for node in graph.needed_for(formulas.rates):
            operation, *operands = graph.nodes[node]
            if operands:
                mirrored[node] = graph.apply(operation, *(mirrored[each] for each in operands))
            else:
                mirrored[node] = graph.scaled(-1, node) if node == graph.time else node
        formulas.rates = [graph.scaled(-1, mirrored[rate]) for rate in formulas.rates]
        return formulas


def path(model: Model, x0: Array, origin: float, t: Array, *, strict: bool = True) -> Trajectory:
    """Past a divergence the abundances are NaN, unless `strict` makes that raise."""
    x, logs = np.full((2, t.size, x0.size), np.nan)
    glv = model.glv_form
    backwards = GLV(-glv[0], -glv[1], model.names) if glv else _Backwards(model)
    for sign, flow, side in ((1, model, t >= origin), (-1, backwards, t < origin)):
        rows = np.flatnonzero(side)[np.argsort(sign * t[side])]
        if not rows.size:
            continue
        try:
            run = simulate(flow, x0, sign * np.append(origin, t[rows]))
        except BlowUpError as error:
            if strict and sign < 0:
                raise ValueError(
                    f"t begins at {t.min():g}, but traced back from the first observation the "
                    f"fitted model diverges at t = {-error.time:.6g}."
                ) from None
            if strict:
                raise
            run = error.trajectory
        reached = rows[: run.t.size - 1]
        x[reached], logs[reached] = run.x[1:], run.log_x[1:]
    return Trajectory(t, x, model.names, logs)


def chosen_experiment(experiment: int | None, count: int) -> int:
    if experiment is None and count == 1:
        return 0
    if experiment is None or checks.count("experiment", experiment) >= count:
        raise ValueError(
            f"experiment must say which start to use, from 0 to {count - 1}, but got {experiment}."
        )
    return int(experiment)
