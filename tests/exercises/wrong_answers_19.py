import numpy as np

import lvlib as lv


def regression(change=np.log, gaps=np.diff, both_ends=True, transposed=False):
    def regress(t, x):
        growth = np.diff(change(x), axis=0) / gaps(t)[:, None]
        middle = (x[1:] + x[:-1]) / 2 if both_ends else x[:-1]
        solution = np.linalg.lstsq(np.c_[np.ones(len(growth)), middle], growth)[0]
        return solution[0], solution[1:] if transposed else solution[1:].T

    return regress


def period_error(correlated=True, power=0.5, relative=True):
    def error(fit):
        a, g = (
            fit.standard_errors[name] / (fit.parameters[name] if relative else 1)
            for name in ("alpha", "gamma")
        )
        return power * np.sqrt(a**2 + g**2 + correlated * 2 * fit.correlation[0, 2] * a * g)

    return error


def never_restarts(model, x):
    return lv.simulate(model, x[0], range(len(x))).x[1:]


def one_euler_step(model, x):
    return [row + model.rhs(0, row) for row in x[:-1]]


def one_too_many(model, x):
    return [lv.simulate(model, row, [0, 1]).x[-1] for row in x]


def scores(scale=np.log, peeks=False, size=lambda v: np.sqrt(np.mean(v**2))):
    def forecast_misfits(fit, later):
        level = scale((later if peeks else fit.observed).x).mean(axis=0)
        return [size(scale(later.x) - guess) for guess in (scale(fit.predict(later.t).x), level)]

    return forecast_misfits


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_regression", [regression(transposed=True)], "transposed"),
    ("check_regression", [regression(change=np.array)], "ln x"),
    ("check_regression", [regression(gaps=lambda t: np.ones(t.size - 1))], "each gap"),
    ("check_regression", [regression(both_ends=False)], "both of its ends"),
    ("check_period_error", [period_error(correlated=False)], "correlation"),
    ("check_period_error", [period_error(power=1)], "square root"),
    ("check_period_error", [period_error(relative=False)], "fraction"),
    ("check_one_year", [never_restarts], "Restart"),
    ("check_one_year", [one_euler_step], "first forecasts"),
    ("check_one_year", [one_too_many], "5 forecasts"),
    ("check_forecast_misfits", [scores(scale=np.array)], "compare logarithms"),
    ("check_forecast_misfits", [scores(size=lambda v: np.mean(abs(v)))], "0.4 for the model"),
    ("check_forecast_misfits", [scores(peeks=True)], "years it saw"),
]
