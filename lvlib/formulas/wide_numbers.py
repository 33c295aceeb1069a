"""Numbers that cannot underflow, so that a rare species needs no special form of its equation.

A wide number is a pair (m, e) that stands for m 2^e. One of ordinary size has e = 0, and costs
little more than a float. An absent species is given a size far below any that a run can reach,
so that N P / (N + P) and N log N take their limits there.

Outside the kernels a state is one *packed* float. It is x itself down to RARE, and below that it
is RARE / (1 + ln(RARE / x)), with the sign of x.
"""

import math

import numpy as np

from lvlib._checks import Array
from lvlib._kernel_cache import kernel

Wide = tuple[float, float]

RARE, HUGE = 2.0**-332, 2.0**332  # about 1e-100 and 1e100
ABSENT, NOTHING = -(2.0**48), -(2.0**40)  # exponents: whatever is below the second counts as zero
_RARE_EXPONENT, _WIDEST = -332, 2.0**52
_LN_2 = math.log(2)

arithmetic = kernel(nogil=True, _nrt=False, error_model="numpy")


@arithmetic
def narrow(m: float, e: float) -> float:
    """Return the nearest float."""
    return m if e == 0 else math.ldexp(m, int(min(max(e, -3000.0), 3000.0)))


@arithmetic
def exponent(m: float, e: float) -> float:
    return e + math.frexp(m)[1] if m else -math.inf


@arithmetic
def normalised(m: float, e: float) -> Wide:
    if m == 0 or not math.isfinite(m):
        return m, 0.0
    fraction, more = math.frexp(m)
    if abs(e + more) < -_RARE_EXPONENT:
        return narrow(m, e), 0.0
    return fraction, min(max(e + more, -_WIDEST), _WIDEST)


@arithmetic
def add(a: float, ea: float, b: float, eb: float) -> Wide:
    if a == 0 or (b != 0 and eb > ea):
        return b + narrow(a, ea - eb), eb
    return a + narrow(b, eb - ea), ea


@arithmetic
def log(m: float, e: float) -> float:
    return math.log(m) + e * _LN_2


@arithmetic
def exp(x: float) -> Wide:
    if not abs(x) > 700:
        return math.exp(x), 0.0
    twos = min(max(x / _LN_2, -_WIDEST), _WIDEST)
    return 2.0 ** (twos - np.floor(twos)), np.floor(twos)


@arithmetic
def power(m: float, e: float, n: float) -> Wide:
    if m == 0 or (e == 0 and RARE < abs(m**n) < HUGE):
        return m**n, 0.0
    size, twos = exp(n * log(abs(m), e))
    return size * math.copysign(1.0, m) ** n, twos


@arithmetic
def unpack(packed: float) -> Wide:
    if packed == 0:
        return 1.0, ABSENT
    if not abs(packed) < RARE:
        return normalised(packed, 0.0)
    m, e = exp(1 - RARE / abs(packed))
    return normalised(math.copysign(m, packed), e + _RARE_EXPONENT)


@arithmetic
def pack(m: float, e: float) -> float:
    if m == 0 or e < NOTHING:
        return 0.0
    x = narrow(m, e)
    if not abs(x) < RARE:
        return x
    return math.copysign(RARE / (1 - log(abs(m), e - _RARE_EXPONENT)), m)


def packed(x: Array, log_size: Array) -> Array:
    """Pack a state, given ln |x| too, which reaches further."""
    rare = log_size < math.log(RARE)
    return np.where(rare, np.copysign(RARE / (1 + math.log(RARE) - log_size), x), x)


def log_size(packed: Array) -> Array:
    """Return ln |x| for packed numbers."""
    size = np.abs(packed)
    return np.where(size < RARE, 1 + math.log(RARE) - RARE / size, np.log(size))
