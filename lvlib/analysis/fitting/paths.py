"""Run a fitted model to any times, before or after the first observation."""

import numpy as np

from lvlib._checks import Array
from lvlib.models.glv import GLV
from lvlib.solvers.ode import simulate
from lvlib.solvers.trajectory import BlowUpError


def log_path(model: GLV, x0: Array, origin: float, t: Array, *, strict: bool = True) -> Array:
    """Return ln x[time, species]. Past a divergence it is NaN, unless `strict` makes that raise."""
    logs = np.full((t.size, x0.size), np.nan)
    backwards = GLV(-model.r, -model.A, model.names)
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
        logs[rows[: run.t.size - 1]] = run.log_x[1:]
    return logs
