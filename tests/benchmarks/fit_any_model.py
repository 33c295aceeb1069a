"""`fit` on typed equations: its speed beside SciPy's, and how often its intervals are right.

The fits are of Rosenzweig–MacArthur to 40 counts of each species, and of two rivals to 25 counts,
each alone and then mixed. Both sides begin 10% from the truth, and the gap between their estimates
is printed. SciPy uses DOP853 at rtol=1e-9, and differences for the derivatives. A fit from the text
includes reading the model and planning its series, which a second fit does not repeat.
"""

import numpy as np
from _timing import best_of
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import lvlib as lv

NOISE, SETS, OFF = 0.1, 400, 1.1  # both searches begin OFF times too high, and at the first counts


def saturating(t, x, r, K, a, h, e, m):
    N, P = x
    eaten = a * N * P / (1 + a * h * N)
    return [r * N * (1 - N / K) - eaten, e * eaten - m * P]


def rivals(t, x, r, s, K, L, a, b):
    N, P = x
    return [r * N * (1 - (N + a * P) / K), s * P * (1 - (P + b * N) / L)]


CASES = {
    "Rosenzweig–MacArthur, 40 counts of each": (
        "eaten = a*N*P/(1 + a*h*N); N' = r*N*(1 - N/K) - eaten; P' = e*eaten - m*P",
        saturating,
        {"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "m": 0.2},
        np.array([[1, 0.5]]),
        1.5 * np.arange(40),
    ),
    "two rivals, each alone and then mixed": (
        "N' = r*N*(1 - (N + a*P)/K); P' = s*P*(1 - (P + b*N)/L)",
        rivals,
        {"r": 0.8, "s": 0.7, "K": 500, "L": 200, "a": 1.5, "b": 0.5},
        np.array([[2.0, 0], [0, 2], [2, 2]]),
        np.arange(25.0),
    ),
}


def curves(rhs, values, starts, t):
    options = {"args": tuple(values), "rtol": 1e-9, "atol": 1e-12}
    return np.array([solve_ivp(rhs, t[[0, -1]], x0, "DOP853", t, **options).y.T for x0 in starts])


def with_scipy_alone(rhs, values, counts, t):
    present = counts[:, 0] > 0

    def residuals(logs):
        starts = np.zeros(present.shape)
        starts[present] = np.exp(logs[len(values) :])
        x = curves(rhs, np.exp(logs[: len(values)]), starts, t)
        return np.log(x[counts > 0] / counts[counts > 0])

    return np.exp(
        least_squares(residuals, np.log([*values, *counts[:, 0][present]]), method="lm").x
    )


def measure(text, rhs, truth, starts, t):
    rng, exact = np.random.default_rng(1), curves(rhs, truth.values(), starts, t)

    def synthetic():
        counts = exact * rng.lognormal(0, NOISE, exact.shape)
        return counts, [lv.Observations(t, x, ["N", "P"]) for x in counts]

    counts, observed = synthetic()
    first = {name: OFF * value for name, value in truth.items()}
    model = lv.Equations(text, first)
    theirs, reference = best_of(5, lambda: with_scipy_alone(rhs, [*first.values()], counts, t))
    print(f"  one descent with solve_ivp and least_squares: {1000 * theirs:.0f} ms")
    for name, work in {
        "one descent, from the text": lambda: lv.fit(lv.Equations(text, first), observed, starts=1),
        "one descent, for a model fitted before": lambda: lv.fit(model, observed, starts=1),
    }.items():
        ours, fit = best_of(15, work)
        gap = np.abs([*fit.parameters.values()] / reference - 1).max()
        print(f"  {name}: {1000 * ours:.1f} ms, ratio {theirs / ours:.0f}, differing by {gap:.0e}")
    print(f"  the whole search: {best_of(2, lambda: lv.fit(model, observed))[0]:.2f} s")

    true, held = np.array([*truth.values(), *starts[starts > 0]]), []
    for _ in range(SETS):
        low, high = np.transpose([*lv.fit(model, synthetic()[1], starts=1).intervals.values()])
        held.append((low < true) & (true < high))
    shares = np.mean(held, axis=0)
    print(
        f"  coverage in {SETS} sets: {shares.mean():.1%}, {shares.min():.1%} to {shares.max():.1%}"
    )


if __name__ == "__main__":
    for title, case in CASES.items():
        print(title)
        measure(*case)
