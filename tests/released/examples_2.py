"""The models and results that release 0.2.0 added, made by calls that it has.

`version-2.pickle` is what this script wrote under that release, with those of `examples.py`.
It is never written again. The fit has since been given `errors="lognormal"`, its upgrade step.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from released.examples import examples as first_examples

import lvlib as lv

ROSENZWEIG = """
    eaten = N / (1 + N)
    dN/dt = N*(1 - N/K) - eaten*P
    dP/dt = 0.5*eaten*P - m*P
"""
FLASKS = [
    [2.1, 4.2, 9.9, 19.5, 41.2, 69.3, 112.4, 143.8],
    [19.2, 41.5, 69.8, 113.1, 143.2, 176.5, 183.3, 197.6],
]


def examples():
    t, box = np.arange(4.0), {"N": (0, 6), "P": (0, 6)}
    equations = lv.Equations(ROSENZWEIG, K=3, m=0.2)
    diagram, bare = (lv.bifurcations(equations, "K", (0.1, 4), within=box) for _ in range(2))
    assert diagram.cycles  # they are stored with it once they have been asked for
    reactions = [("X -> 2 X", "b*X/(5 + X)"), ("-> X", "1 + sin(t)"), ("X ->", 1)]
    network = lv.ReactionNetwork(reactions, b=10)
    flasks = [lv.Observations(range(8), counts, ["N"]) for counts in FLASKS]
    fit = lv.fit(lv.Equations("dN/dt = r*N*(1 - N/K)", r=1, K=100), flasks, errors="lognormal")
    return first_examples() | {
        "equations": equations,
        "typed run": lv.simulate(equations, [1, 1], t),
        "typed noise": lv.simulate_noisy(equations, [1, 1], t, epsilon=0.1, runs=3),
        "searched equilibria": lv.all_equilibria(equations, within=box),
        "diagram": diagram,
        "diagram without cycles": bare,
        "text rates": network,
        "text events": lv.gillespie(network, [3], t, runs=3),
        "fit of experiments": fit,
        "bootstrap of experiments": fit.bootstrap(5),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(examples()))
