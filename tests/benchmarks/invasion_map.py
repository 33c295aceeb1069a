"""Chapter 11's map on one thread, against CyRK integrating a sample of its cases to t = 2000.

`settle` does all 750,000 cases. CyRK does 50,000 of them at rtol=1e-6, and its time is scaled up.
The two are compared by their survivors. Where those differ, CyRK runs on for a thousand times as
long, to see whether the case was merely unfinished.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from _timing import best_of, peer
from numba import njit

import lvlib as lv

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import garces

ARRIVING, SAMPLE = 1e-3, 50_000
METHODS = ("DOP853", "LSODA")
# An integration has to call some abundance extinct. We count what ends rarer than the newcomer
# began, and show what lower thresholds do: they keep species that are still on their way out.
THRESHOLDS = (ARRIVING, 1e-4, 1e-6)


def rates(dx, t, x, parameters):
    for i in range(3):
        growth = parameters[i]
        for j in range(3):
            growth += parameters[3 + 3 * i + j] * x[j]
        dx[i] = x[i] * growth


if __name__ == "__main__":
    if not (cyrk := peer("CyRK")):
        sys.exit(0)
    nb_diffeq_addr, nbsolve2_ivp = cyrk.nb_diffeq_addr, cyrk.nbsolve2_ivp

    @njit
    def integrate(address, parameters, x0, t_end, method):
        ends = np.empty_like(x0)
        for i in range(len(x0)):
            run = nbsolve2_ivp(
                address, (0.0, t_end), x0[i], method, args=parameters[i], rtol=1e-6, atol=1e-9
            )
            ends[i] = run.y[:, -1] if run.success else np.full(3, np.nan)
            run.free()
        return ends

    b, r_e, delta = garces.the_map()
    (r, A), x0 = garces.parameters(b, r_e, delta), garces.start(b, ARRIVING)
    lv.settle((r[0, 0], A[0, 0]), x0[0, 0])  # compiles, or loads from disk
    ours, ends = best_of(3, lambda: lv.settle((r, A), x0, threads=1))
    print(f"lvlib   {ours:6.1f} s   {ends}")

    sample = np.random.default_rng(2).choice(b.size, SAMPLE, replace=False)
    parameters = np.hstack([r.reshape(-1, 3), A.reshape(-1, 9)])[sample]
    starts, survivors = x0.reshape(-1, 3)[sample], ends.x.reshape(-1, 3)[sample] > 0
    settled, address = ends.settled.ravel()[sample], nb_diffeq_addr(rates)
    integrate(address, parameters[:1], starts[:1], 2000.0, METHODS[0])
    for method in METHODS:
        seconds, theirs = best_of(1, partial(integrate, address, parameters, starts, 2e3, method))
        seconds *= b.size / SAMPLE
        same = [settled & ((theirs > least) == survivors).all(axis=1) for least in THRESHOLDS]
        shares = [f"{a.mean():.3%} above {t:g}" for a, t in zip(same, THRESHOLDS, strict=True)]
        print(f"{method:7} {seconds:6.1f} s, {seconds / ours:.1f} times as long")
        print(f"        same survivors: {', '.join(shares)}")

    differ = ~np.all(same, axis=0)
    later = integrate(address, parameters[differ], starts[differ], 2e6, "DOP853")
    agree = ((later > THRESHOLDS[-1]) == survivors[differ]).all(axis=1)
    print(f"Of the {differ.sum()} cases that differ, {agree.sum()} agree by t = 2,000,000.")
