import numpy as np

import lvlib as lv


def measured_after(wait, measure):
    def cycle_range(model, start):
        t = np.append(0, wait + np.linspace(0, 30, 300))
        return measure(lv.simulate(model, start, t).x[1:, 0])

    return cycle_range


def forgets_the_period(model, T, multiplier):
    second = np.log(multiplier)
    return 0, second, np.diag(model.A) @ lv.equilibrium(model) - second


def trace_of_the_interactions(model, T, multiplier):
    second = np.log(multiplier) / T
    return 0, second, np.trace(model.A) - second


def classifier(lost=1e-9, wait=8000, chaotic=0.003):
    def fate(model, start):
        end = lv.simulate(model, start, np.append(0, wait + np.arange(200))).x[1:]
        if end.max(axis=0).min() < lost:
            return "species lost"
        if np.ptp(end, axis=0).max() < 1e-3:
            return "rest"
        return "chaos" if lv.lyapunov_spectrum(model, start, 8000)[0] > chaotic else "cycle"

    return fate


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_square_root", [measured_after(500, np.ptp)], "forgets the start"),
    ("check_square_root", [measured_after(30_000, np.max)], "peak minus the trough"),
    ("check_floquet_lyapunov", [forgets_the_period], "a factor in each period"),
    ("check_floquet_lyapunov", [trace_of_the_interactions], "not that of A"),
    ("check_floquet_lyapunov", [lambda model, T, m: (1, m, 0)], "along the cycle"),
    ("check_heteroclinic", [lambda alpha, beta: (1 - alpha) / (beta - 1)], "predict 0.667"),
    ("check_heteroclinic", [lambda alpha, beta: beta / alpha], "lasts 1.50 times"),
    ("check_fragile_chaos", [classifier(lost=0)], "stays tiny"),
    ("check_fragile_chaos", [classifier(lost=1e-3, wait=40)], "die away slowly"),
    ("check_fragile_chaos", [classifier(chaotic=-0.003)], "leave a margin"),
    ("check_fragile_chaos", [classifier(chaotic=0.1)], "only 0.02"),
]
