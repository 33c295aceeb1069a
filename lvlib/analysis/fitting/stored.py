"""Bring up to date a `Fit` that release 0.1.0 or 0.2.0 pickled, which was least squares in ln x."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from lvlib.analysis.fitting.experiments import Experiments
from lvlib.analysis.fitting.glv import community, posed_glv
from lvlib.analysis.fitting.problem import posed
from lvlib.analysis.fitting.result import Fit
from lvlib.analysis.fitting.search import Optimum
from lvlib.analysis.fitting.unknowns import SIGNS, free_parameters


class Units(SimpleNamespace):
    """Holds the attributes of a class that the pickles name, and that is gone."""


GLVFamily = FormulaFamily = Units


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Pose the problem again at the stored estimates, and keep all the numbers that were stored."""
    old, observed, model = vars(state["_problem"]), state["observed"], state["model"]
    family, estimates = vars(old["family"]) if "family" in old else old, state["parameters"]
    units = state["_units"].sizes if "_units" in state else 1  # 0.1.0 kept the data scaled
    limits = np.exp(np.where(old["below"], old["logs"], -np.inf).max(axis=0)) * units
    limits[limits == 0] = 1
    if "known" in family:
        every = observed if isinstance(observed, list) else [observed]
        models, rises = [model] * len(every), np.zeros(len(model.names), dtype=bool)
        signed = zip(family["free"], family["logarithmic"], family["factors"], strict=False)
        free = {name: "-+"[int(unit > 0)] if kept else "?" for name, kept, unit in signed}
        entries, slots = free_parameters(models, free, ())
        given = Experiments(every, rises, old["origins"].tolist(), family["known"], [])
        entries += given.unknown_starts()
        problem = posed(models, given, entries, slots, "lognormal", limits)
    else:
        n, places = len(model.names), np.argwhere(np.isnan(family["fixed"])).tolist()
        table, terms, bounds = np.c_[model.A, model.r], [], []
        for name in list(estimates)[:-n]:
            i, j = (
                places[family["positions"][name]] if "family" in old else state["_labels"][name][:2]
            )
            terms.append((name, i, j, 1 if table[i, j] * estimates[name] >= 0 else -1))
            kept = family["signs"][places.index([i, j])]
            bounds.append(SIGNS["-+"[estimates[name] > 0] if kept else "?"])
            table[i, j] = 0
        model = community(model.names, tuple(table.ravel().tolist()), tuple(terms))
        problem = posed_glv(model, bounds, list(estimates)[-n:], observed, "lognormal", limits)
    with np.errstate(all="ignore"):
        theta = problem.unknowns.theta_of(np.array([*estimates.values()]), 1e-90)
        fresh = Fit(observed, [Optimum(problem.rescaled(theta), theta, 0, state["converged"])])
    return vars(fresh) | {name: value for name, value in state.items() if name[0] != "_"}
