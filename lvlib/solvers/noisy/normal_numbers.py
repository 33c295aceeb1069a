"""Normal random numbers for many runs at once, in a form that vectorises."""

import math

import numpy as np

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.solvers._runtime.elementary import log
from lvlib.solvers._runtime.random_streams import Streams, fill_uniform

_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@kernel(nogil=True, error_model="numpy", fastmath={"contract"})
def fill_normal(streams: Streams, out: Array) -> None:
    """Fill ``out[row, run]``, which has an even number of rows, by Box and Muller's method."""
    for row in range(len(out)):
        fill_uniform(streams, out[row])
    halves = out.reshape(2, out.size // 2)
    first, second = halves[0], halves[1]
    for i in range(first.size):
        radius = np.sqrt(-2 * log(first[i]))
        half_angle = np.pi * (second[i] - 0.5)  # small enough for short series, good to 1e-11
        square, sine, cosine = half_angle * half_angle, 0.0, 0.0
        for term in _SINE_SERIES:
            sine = sine * square + term
        for term in _COSINE_SERIES:
            cosine = cosine * square + term
        sine *= half_angle
        first[i] = radius * (cosine * cosine - sine * sine)
        second[i] = radius * (2 * sine * cosine)
