"""The logarithm and the exponential, in forms that compile to vector instructions.

The system's own take one number at a time, and their last digit varies from system to system.
"""

import math

import numpy as np

from lvlib._kernel_cache import kernel

_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_LN_2 = 0.6931471805599453
_ATANH_SERIES = tuple((2 / k, 2 / (k + 2)) for k in range(17, 0, -4))
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits
_EXPREL_SERIES = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(11, 0, -2))


@kernel(error_model="numpy", inline="always")
def log_parts(u: float) -> tuple[float, float]:
    """Return w and s such that ln u = w + 2 atanh(s), with |s| < 0.172."""
    # Write u = m 2^e with m between 1/√2 and √2.
    bits = np.float64(u).view(np.int64)
    e = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    return float(np.int32(e) * _LN_2), float((m - 1) / (m + 1))


@kernel(error_model="numpy", inline="always")
def _polynomial(pairs: tuple[tuple[float, float], ...], x: float) -> float:
    """Take the terms two at a time, highest pair first, which halves the wait for the result."""
    series = pairs[0][0] + pairs[0][1] * x
    for first, second in pairs[1:]:
        series = series * (x * x) + (first + second * x)
    return series


@kernel(error_model="numpy", inline="always")
def twice_atanh(s: float) -> float:
    return s * _polynomial(_ATANH_SERIES, s * s)


@kernel(error_model="numpy", inline="always")
def log(u: float) -> float:
    """Return ln u to rounding error, for an ordinary positive u, in a form that vectorises."""
    whole, s = log_parts(u)
    return whole + twice_atanh(s)


@kernel(error_model="numpy", inline="always")
def remainder(u: float) -> float:
    """Return the least s for which u = k ln 2 + s, with k whole."""
    return u - ((u * (1 / _LN_2) + _ROUNDER) - _ROUNDER) * _LN_2


@kernel(error_model="numpy", inline="always")
def small_exprel(s: float) -> float:
    """Return (eˢ − 1)/s for a remainder s."""
    return _polynomial(_EXPREL_SERIES, s)


@kernel(error_model="numpy", inline="always")
def exp_from_parts(u: float, s: float, exprel: float) -> tuple[float, float, float]:
    """Finish `exp_and_exprel`, given u's remainder and the `small_exprel` of that."""
    rounded = u * (1 / _LN_2) + _ROUNDER
    two_to_the_k = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    z = float(two_to_the_k * (1 + s * exprel))
    rise, run = (exprel, 1.0) if rounded == _ROUNDER else (abs(z - 1), abs(u))
    return z, rise, run


@kernel(error_model="numpy", inline="always")
def exp_and_exprel(u: float) -> tuple[float, float, float]:
    """Return eᵘ, and (eᵘ − 1)/u as a numerator and a denominator, for u within ±708.5."""
    s = remainder(u)
    return exp_from_parts(u, s, small_exprel(s))
