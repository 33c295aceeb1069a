"""The cost of following individuals and sites, in CPU time on one thread."""

import numpy as np
from _timing import best_of

import lvlib as lv

T = np.linspace(0, 10, 101)


def timed(function, *args, **options):
    return best_of(1, lambda: function(*args, **options, runs=1, threads=1))


def individuals(label, voter, N=100_000):
    n = len(voter.M)
    seconds, runs = timed(lv.gillespie, voter, np.full(n, N // n), T)
    events = runs.events[0]
    print(f"{label:46} {seconds:6.2f} s {events:12,} events {1e9 * seconds / events:5.1f} ns each")


def sites(label, rule, start, **options):
    seconds, _ = timed(lv.simulate_sites, rule, start, 10 * T, **options)
    print(f"{label:46} {seconds:6.2f} s {1e9 * seconds / (start.size * 100):25.1f} ns an update")


def random_help(n, mean):
    return lv.random_matrix(n, sigma=mean / 10, connectance=0.5, rho=0.5, mean=mean)


if __name__ == "__main__":
    lv.gillespie(lv.CooperativeVoter([[0, 1], [1, 0]]), [5, 5], T, runs=1)  # loads the kernels
    lv.simulate_sites("voter", [0, 1], T)

    print("100,000 individuals to t = 10")
    M = random_help(100, 1)
    individuals("100 species, help of mean 1", lv.CooperativeVoter(M))
    signs = np.sign(lv.random_matrix(100, rho=-1, seed=2))
    individuals(
        "the same, with the other pairs exploiting", lv.CooperativeVoter(M, signs * (M == 0))
    )
    individuals("100 species, the thesis's help of mean 10", lv.CooperativeVoter(10 * M))
    for n in (10, 1000):
        individuals(
            f"{n:,} species, help of mean 100/n", lv.CooperativeVoter(random_help(n, 100 / n))
        )

    print("256 × 256 sites to t = 100")
    start = np.random.default_rng(1).integers(2, size=(256, 256))
    for graph in ("lattice", "complete"):
        sites(f"voter, {graph}", "voter", start, graph=graph)
        sites(f"Ising, {graph}", "potts", start, graph=graph, beta=3)
