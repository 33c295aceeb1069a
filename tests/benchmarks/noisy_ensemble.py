"""The cost of a noisy ensemble, in CPU time on one thread, beside NumPy's and the bare products'.

The work is Fiasconaro, Valenti and Spagnolo's hardest: 200 species, 1,000 runs and ε = 10, to
t = 50 in the default 5,000 steps, with 51 output times.

NumPy takes the same steps, with Euler's method in ln x, in double precision. The matrix products
alone are timed in both precisions, since `simulate_noisy` does them in single precision here.
"""

from functools import partial

import numpy as np
from _timing import best_in_turns
from threadpoolctl import threadpool_limits

import lvlib as lv

n, RUNS, ALPHA, EPSILON, DT = 200, 1000, 1.2, 10, 0.01
B = lv.random_matrix(n, sigma=1 / np.sqrt(n))
MODEL = lv.GLV(np.full(n, ALPHA), B - np.eye(n))
STARTS = np.random.default_rng(1).normal(1, np.sqrt(0.03), (RUNS, n))


def ours(t_end, **options):
    t = np.linspace(0, t_end, 51)
    return lv.simulate_noisy(MODEL, STARTS, t, EPSILON, threads=1, **options).x[:, -1]


def with_numpy(t_end):
    """The cheapest positive step, Euler's in ln x, done in place with NumPy's fastest generator."""
    rng = np.random.Generator(np.random.SFC64(1))
    x, log_x, work = STARTS.copy(), np.log(STARTS), np.empty_like(STARTS)
    effects = np.ascontiguousarray(DT * MODEL.A.T)
    for _ in range(round(t_end / DT)):
        log_x += np.matmul(x, effects, out=work)
        rng.standard_normal(out=work)
        work *= np.sqrt(EPSILON * DT)
        work += ALPHA * DT
        log_x += work
        np.exp(log_x, out=x)
    return x


def bare_products(t_end, precision=np.float64):
    x, effects, out = STARTS.astype(precision), B.astype(precision), STARTS.astype(precision)
    for _ in range(round(t_end / DT)):
        np.matmul(x, effects, out=out)


if __name__ == "__main__":
    assert lv.simulate_noisy(MODEL, STARTS, [0, 0.1], EPSILON).dt == DT  # and it is now compiled
    rivals = {"simulate_noisy": ours, "NumPy and BLAS": with_numpy, "bare products": bare_products}
    rivals["in float32"] = partial(bare_products, precision=np.float32)
    with threadpool_limits(1):
        best = best_in_turns(3, [(1, partial(work, 50)) for work in rivals.values()])
    for label, seconds in zip(rivals, best, strict=True):
        print(f"{label:16} {seconds:6.2f} s")
    print(f"{best[1] / best[0]:.2f} times as fast as NumPy; the target is at least 2.5")
    print(f"{best[0] / best[3]:.2f} times as long as its own products")
