"""The cost of an event, in CPU time on one thread, beside rebop's if that is installed.

The work is Blanco Janer's largest ensemble: r = 0.95, 1,000 runs to t = 100, 501 output times.
The long run is one of those, a hundred times as long. Both methods are exact.
"""

import numpy as np
from _timing import best_of, peer

import lvlib as lv

RUNS, T = 1000, np.linspace(0, 100, 501)
NETWORK = lv.ReactionNetwork([("N -> 2 N", 0.95), ("2 N -> N", 0.01), ("N ->", 0.01)])


def ours(label, network, start, t, **options):
    seconds, runs = best_of(5, lambda: lv.gillespie(network, start, t, threads=1, **options))
    print(f"{label:34} {seconds:6.3f} s {1e9 * seconds / runs.events.sum():6.1f} ns an event")
    return seconds, runs


def compare_with_rebop(our_seconds, our_runs):
    if not (rebop := peer("rebop")):
        return
    theirs = rebop.Gillespie()
    theirs.add_reaction(0.95, ["N"], ["N", "N"])
    theirs.add_reaction(0.01, ["N", "N"], ["N"])
    theirs.add_reaction(0.01, ["N"], [])
    rng = np.random.default_rng(1)
    start, t = {"N": int(our_runs.x[0, 0, 0])}, our_runs.t
    seconds, runs = best_of(
        3, lambda: [theirs.run(start, t[-1], t.size - 1, rng=rng) for _ in our_runs.x]
    )
    mean = np.mean([run["N"].values[-1] for run in runs])
    print(f"rebop: {seconds:.3f} s, {seconds / our_seconds:.1f} times as long")
    print(f"final mean: rebop {mean:.1f}, lvlib {our_runs.x[:, -1].mean():.1f}")


if __name__ == "__main__":
    compare_with_rebop(*ours("1,000 runs", NETWORK, [1], T, runs=RUNS))
    ours("the same, with bin averages", NETWORK, [1], T, runs=RUNS, averages=True)
    compare_with_rebop(*ours("one long run", NETWORK, [95], 100 * T, runs=1))
    rivals = lv.ReactionNetwork.from_glv(lv.GLV(np.ones(10), -0.05 - np.eye(10)), size=100)
    ours("10 species, 120 reactions", rivals, np.full(10, 60), T / 50, runs=RUNS)
