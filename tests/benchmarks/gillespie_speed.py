"""The cost of an event, in CPU time on one thread, beside rebop's if that is installed.

The work is Blanco Janer's largest ensemble: r = 0.95, 1,000 runs to t = 100, 501 output times.
The long run is one of those, a hundred times as long. A run of predators and prey has about as many
events. Both methods are exact.
"""

from functools import partial

import numpy as np
from _timing import best_in_turns, best_of, peer

import lvlib as lv

RUNS, T = 1000, np.linspace(0, 100, 501)
LOGISTIC = [("N -> N + N", 0.95), ("N + N -> N", 0.01), ("N ->", 0.01)]
PREDATION = [("N -> N + N", 1), ("N + P -> P + P", 1 / 6000), ("P ->", 1)]


def ours(reactions, start, t, runs, **options):
    network = lv.ReactionNetwork(reactions)
    return partial(lv.gillespie, network, start, t, runs, threads=1, **options)


def with_rebop(rebop, reactions, start, t, runs):
    network, rng = rebop.Gillespie(), np.random.default_rng(1)
    for text, rate in reactions:
        network.add_reaction(rate, *(side.replace("+", "").split() for side in text.split("->")))
    return lambda: [network.run(start, t[-1], t.size - 1, rng=rng) for _ in range(runs)]


def report(label, work):
    seconds, runs = best_of(5, work)
    print(f"{label:34} {seconds:6.3f} s {1e9 * seconds / runs.events.sum():6.1f} ns an event")
    return runs


def compare(label, rebop, rounds, *request):
    runs = report(label, ours(*request))
    if rebop:
        theirs = with_rebop(rebop, *request)
        mine, other = best_in_turns(rounds, [(1, ours(*request)), (1, theirs)])
        print(f"  in turns: {mine:.3f} s, and rebop {other:.3f} s, {other / mine:.1f} times that")
        mean = np.mean([run["N"].values for run in theirs()])
        print(f"  mean of N: {runs['N'].mean():.1f}, and rebop {mean:.1f}")


if __name__ == "__main__":
    rebop = peer("rebop")
    compare("1,000 runs", rebop, 5, LOGISTIC, {"N": 1}, T, RUNS)
    report("the same, with bin averages", ours(LOGISTIC, [1], T, RUNS, averages=True))
    report("the same, with stop_when", ours(LOGISTIC, [1], T, RUNS, stop_when="N < 1 or N > 999"))
    compare("one long run", rebop, 50, LOGISTIC, {"N": 95}, 100 * T, 1)
    compare("one run of predators and prey", rebop, 50, PREDATION, {"N": 8000, "P": 6000}, T, 1)
    rivals = lv.ReactionNetwork.from_glv(lv.GLV(np.ones(10), -0.05 - np.eye(10)), size=100)
    work = partial(lv.gillespie, rivals, np.full(10, 60), T / 50, RUNS, threads=1)
    report("10 species, 120 reactions", work)
