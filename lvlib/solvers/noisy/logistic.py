"""The exact step of a logistic equation, for many abundances at once."""

import numpy as np

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers._runtime.elementary import exp_from_parts, remainder, small_exprel

_LARGEST_EXPONENT = 200.0


@kernel(nogil=True, _nrt=False, error_model="numpy", fastmath={"contract"}, forceinline=True)
def solve_logistic(x: Array, growth: Array, crowding: Array, work: Array) -> None:
    """Replace each growth u by x eᵘ / (1 + crowding x (eᵘ − 1)/u), or by infinity after a blow-up.

    That is a long chain of operations. In short loops, the processor overlaps many entries' chains.
    `work` has two rows.
    """
    remainders, series = work[0], work[1]
    for k in range(x.size):
        growth[k] = u = min(max(growth[k], -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        remainders[k] = remainder(u)
    for k in range(x.size):
        series[k] = small_exprel(remainders[k])
    for k in range(x.size):
        z, rise, run = exp_from_parts(growth[k], remainders[k], series[k])
        room = run + crowding[k] * x[k] * rise
        growth[k] = x[k] * z * run / room if room > 0 else np.inf
