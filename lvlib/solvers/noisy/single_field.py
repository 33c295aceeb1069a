"""The field in a single run, where the time goes in reading the matrix.

A rich community loses many of its species, and their columns need not be read. This serves
three runs or fewer, and a step that is retaken in pieces.
"""

import numpy as np

from lvlib._checks import Array
from lvlib._kernel_cache import kernel

_NO_EFFECT = 1e-22  # on ln x in a step: even thousands of these are lost in rounding


def faintest_felt(others: Array, dt: float) -> float:
    """Return the abundance below which no species affects another."""
    strongest = float(np.abs(others).max()) * dt
    return _NO_EFFECT / strongest if strongest else np.inf


@kernel(nogil=True, fastmath={"contract"})
def single_field(columns: Array, faintest: float, x: Array, out: Array) -> None:
    """Add up ``x[j] * columns[j]`` for the species that are felt, four at a time."""
    felt, count = np.empty(x.size, np.int64), 0
    for j in range(x.size):
        felt[count], out[j] = j, 0.0
        count += x[j] > faintest
    for k in range(0, count - 3, 4):
        xa, xb, xc, xd = x[felt[k]], x[felt[k + 1]], x[felt[k + 2]], x[felt[k + 3]]
        a, b = columns[felt[k]], columns[felt[k + 1]]
        c, d = columns[felt[k + 2]], columns[felt[k + 3]]
        for i in range(out.size):
            out[i] += xa * a[i] + xb * b[i] + xc * c[i] + xd * d[i]
    for k in range(count - count % 4, count):
        xa, a = x[felt[k]], columns[felt[k]]
        for i in range(out.size):
            out[i] += xa * a[i]
