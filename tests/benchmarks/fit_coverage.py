"""How often the 95% intervals of `fit` hold the truth, for each kind of noise.

Each fit is one descent from the true values, with the default errors. With 400 data sets, a share
of 95% has a standard error of 1.1%. To run only some studies, give words from their titles.
"""

import sys
import warnings

import numpy as np

import lvlib as lv

SETS = 400
DECAY = lv.Equations("N' = -d*N", d=0.02)
LOGISTIC = lv.Equations("N' = r*N*(1 - N/K)", r=0.4, K=100)
PAIR = lv.Equations("N' = r*N*(1 - N/K); P' = s*P*(1 - P/L)", r=0.4, K=100, s=0.5, L=200)
CYCLE = lv.Equations("x' = a*x - b*x*y; y' = d*x*y - g*y", a=0.6, b=0.03, d=0.02, g=0.8)
EPIDEMIC = lv.Equations("new = b*S*I/10000; S' = -new; I' = new - g*I; cases' = new", b=0.5, g=0.25)


def poisson(rng, x):
    return rng.poisson(x)


def negative_binomial(rng, x):
    return rng.negative_binomial(5, 5 / (5 + x))


def lognormal(*sigma):
    return lambda rng, x: x * rng.lognormal(0, sigma, x.shape)


def exact(model, x0, t, count, replicates=1):
    t, x = (np.repeat(a, replicates, axis=0) for a in (t, lv.simulate(model, x0, t).x))
    return model, x0, lambda rng: lv.Observations(t, count(rng, x), model.names), {}


def wandering(model, x0, t, epsilon, count, **options):
    def observe(rng):
        x = lv.simulate_noisy(model, x0, t, epsilon, runs=1, seed=int(rng.integers(1e9))).x[0]
        return lv.Observations(t, count(rng, x), model.names)

    return model, x0, observe, options


def weekly_cases():
    t, x0 = np.arange(0, 85, 7), [9990, 10, 0]
    rises = np.diff(lv.simulate(EPIDEMIC, x0, t)["cases"])
    options = {"per_interval": ["cases"], "x0": {"S": 9990}}
    return EPIDEMIC, x0, lambda rng: lv.Observations(t[1:], rng.poisson(rises), ["cases"]), options


DAYS = np.arange(60)
STUDIES = {
    "Poisson, a decay from 8": exact(DECAY, [8], np.arange(200), poisson),
    "Poisson, five replicates": exact(DECAY.replace(d=0.3), [30], DAYS[:16], poisson, 5),
    "Poisson, a logistic from 2": exact(LOGISTIC.replace(K=200), [2], DAYS[:30], poisson),
    "Poisson, weekly cases": weekly_cases(),
    "negative binomial, a decay": exact(DECAY, [30], np.arange(200), negative_binomial),
    "negative binomial, a logistic": exact(LOGISTIC, [5], DAYS[:30], negative_binomial),
    "lognormal, a logistic": exact(LOGISTIC, [5], DAYS[:30], lognormal(0.2)),
    "lognormal, a cycle": exact(CYCLE, [30, 5], DAYS[:21], lognormal(0.25)),
    "unequal, 0.05 and 0.4": exact(PAIR, [5, 5], DAYS[:30], lognormal(0.05, 0.4)),
    "wandering, by default": wandering(LOGISTIC, [5], DAYS, 0.02, lognormal(0.05)),
    "wandering, filtered": wandering(
        LOGISTIC, [5], DAYS, 0.02, lognormal(0.05), process_noise=True
    ),
    "wandering counts, filtered": wandering(LOGISTIC, [5], DAYS, 0.02, poisson, process_noise=True),
    "wandering cycle, by default": wandering(CYCLE, [30, 10], DAYS[:30], 0.005, lognormal(0.1)),
}


def coverage(model, x0, observe, options):
    truth = {**model.parameters} | {f"x0[{n}]": x for n, x in zip(model.names, x0, strict=True)}
    rng, held = np.random.default_rng(1), []
    for _ in range(SETS):
        intervals = lv.fit(model, observe(rng), starts=1, **options).intervals
        held.append([low <= truth[name] <= high for name, (low, high) in intervals.items()])
    return dict(zip(intervals, np.mean(held, axis=0), strict=True))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The (data cannot|fit has not)")  # those fits count too
    for title, study in STUDIES.items():
        if all(word in title for word in sys.argv[1:]):
            shares = (f"{name} {share:.1%}" for name, share in coverage(*study).items())
            print(f"{title}: {', '.join(shares)}", flush=True)
