"""Chapter 6's chaotic community to t = 500 at 2,001 times, each solver to an error of 1e-6.

Each gets the loosest tolerance from which its largest error stays within that, as the tolerance
tightens. A peer is built and compiled for this one model before its clock starts. `simulate` serves
every model, and is timed with all its checks. SciPy and CyRK use DOP853.
"""

import numpy as np
from _timing import best_in_turns, peer
from numba import njit
from scipy.integrate import solve_ivp

import lvlib as lv

MODEL, T = lv.example("chaos"), np.linspace(0, 500, 2001)
X0 = np.array([0.1, 0.2, 0.3, 0.4])
R, A = np.array(MODEL.r), np.array(MODEL.A)
ERROR, TOLERANCES = 1e-6, 10 ** -np.arange(3, 12.1, 0.25)


def with_lvlib(tolerance):
    return lambda: lv.simulate(MODEL, X0, T, tolerance).x


def with_scipy(tolerance):
    def rates(t, x):
        return x * (R + A @ x)

    options = {"rtol": tolerance, "atol": tolerance / 1000}
    return lambda: solve_ivp(rates, (0, T[-1]), X0, "DOP853", T, **options).y.T


def heyoka_solver(heyoka):
    x = heyoka.make_vars(*"abcd")
    system = [
        (x[i], x[i] * (R[i] + heyoka.sum([A[i, j] * x[j] for j in range(4) if A[i, j]])))
        for i in range(4)
    ]

    def prepare(tolerance):
        solver = heyoka.taylor_adaptive(system, X0, tol=tolerance, fast_math=True)

        def solve():
            solver.time, solver.state[:] = 0.0, X0
            return solver.propagate_grid(T)[-1]

        return solve

    return prepare


def cyrk_solver(cyrk):
    def rates(dx, t, x, unused):
        for i in range(4):
            growth = R[i]
            for j in range(4):
                growth += A[i, j] * x[j]
            dx[i] = x[i] * growth

    address, nbsolve2_ivp = cyrk.nb_diffeq_addr(rates), cyrk.nbsolve2_ivp

    @njit
    def solve(address, x0, t, tolerance):
        run = nbsolve2_ivp(
            address, (0.0, t[-1]), x0, "DOP853", t_eval=t, args=np.zeros(1),
            rtol=tolerance, atol=tolerance / 1000,
        )  # fmt: skip
        x = run.y.copy()
        run.free()
        return x.T

    return lambda tolerance: lambda: solve(address, X0, T, tolerance)


def at_equal_error(prepare, exact):
    """Return a solver at its loosest reliable tolerance, that tolerance, and its error."""
    for tolerance in TOLERANCES[::-1]:
        solve = prepare(tolerance)
        if (error := np.abs(solve() - exact).max()) > ERROR:
            break
        chosen = solve, tolerance, error
    return chosen


if __name__ == "__main__":
    solvers = {"lvlib": with_lvlib, "solve_ivp": with_scipy}
    for name, solver in [("heyoka", heyoka_solver), ("CyRK", cyrk_solver)]:
        if module := peer(name):
            solvers[name] = solver(module)
    exact = with_scipy(3e-14)()
    chosen = {name: at_equal_error(prepare, exact) for name, prepare in solvers.items()}
    turns = [(1 if name == "solve_ivp" else 50, solve) for name, (solve, *_) in chosen.items()]
    best = best_in_turns(40, turns)
    for (name, (_, tolerance, error)), seconds in zip(chosen.items(), best, strict=True):
        print(
            f"{name:10} {1000 * seconds:7.3f} ms, {seconds / best[0]:6.2f} times ours "
            f"(tolerance {tolerance:.1e}, error {error:.1e})"
        )
