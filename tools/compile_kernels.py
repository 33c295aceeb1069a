"""Compile lvlib's kernels into numba's cache, so that nobody waits for them later."""

import lvlib as lv


def compile_kernels() -> None:
    rivals, x0, t = lv.GLV([1, 1], [[-1, -0.5], [-0.5, -1]]), [0.5, 0.1], [0, 1]
    lv.simulate(rivals, x0, t)
    lv.simulate(rivals, x0, t, method="rk4", dt=0.1)
    lv.lyapunov_spectrum(rivals, x0, 10)
    lv.settle(rivals, x0)
    network = lv.ReactionNetwork([("N -> 2 N", 1), ("N ->", 1)])
    lv.gillespie(network, [1], t, runs=2)


if __name__ == "__main__":
    compile_kernels()
