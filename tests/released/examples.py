"""One of every model and result of release 0.1.0, made by calls that it has.

`version-1.pickle` is what this script wrote under that release. It is never written again.
The fit has since been given `errors="lognormal"`, which is its upgrade step.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import lvlib as lv


def blow_up():
    try:
        lv.simulate(lv.GLV([1], [[1]]), [1], [0, 0.5, 1])
    except lv.BlowUpError as error:
        return error


def matrix():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "A.csv")
        path.write_text(",oak,beech\noak,-1,-0.5\nbeech,-0.2,-1\n")
        return lv.read_matrix(path)


def examples():
    t = np.arange(4.0)
    glv = lv.GLV([1, 0.8], [[-1, -0.5], [-0.2, -1]], ["oak", "beech"])
    network = lv.ReactionNetwork([("N -> 2 N", 1), ("2 N -> N", 0.1), ("N ->", 0.1)])
    voter = lv.CooperativeVoter([[0, 4], [1, 0]], names=["fig", "wasp"])
    counts = lv.Observations(range(8), [2, 5, 13, 30, 48, 71, 76, 83], ["yeast"])
    fit = lv.fit_glv(counts, errors="lognormal")
    return {
        "glv": glv,
        "seasonal": lv.SeasonalGLV(np.cos, [[-1]], jumps=[1], period=6),
        "ratio": lv.ArditiGinzburg(growth=0.5, attack=5, max_intake=3, efficiency=1.5, death=0.5),
        "network": network,
        "voter": voter,
        "pruning": voter.prune(),
        "master equation": lv.MasterEquation(network, 80),
        "trajectory": lv.simulate(glv, [1, 1], t),
        "blow-up": blow_up(),
        "endings": lv.settle(glv, [[1, 1], [0, 1]]),
        "events": lv.gillespie(network, [3], t, runs=3, averages=True),
        "individuals": lv.gillespie(voter, [5, 5], t, runs=3),
        "noisy": lv.simulate_noisy(glv, [1, 1], t, epsilon=0.1, runs=3),
        "fields": lv.cavity_fields(glv, [1, 1], t, epsilon=0.1, runs=3, species="oak"),
        "sites": lv.simulate_sites("voter", [0, 1, 1, 0, 1], t),
        "report": lv.stability(glv),
        "equilibria": lv.all_equilibria(glv),
        "certificate": lv.diagonal_stability(glv),
        "invasion": lv.invade(glv),
        "spectrum": lv.predicted_spectrum(100),
        "cavity": lv.cavity_solution(mu=-2, sigma=1),
        "observations": counts,
        "matrix": matrix(),
        "fit": fit,
        "bootstrap": fit.bootstrap(5),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(examples()))
