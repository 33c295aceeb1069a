"""Decide the sign of a matrix's leading eigenvalue, or admit that rounding hides it."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import EPS, Array

Verdict = Literal["stable", "unstable", "marginal"]
Spectrum = NDArray[np.complex128]


def judge(matrix: Array, error: Array) -> tuple[Spectrum, Verdict]:
    """Return the eigenvalues, leading one first, and the verdict, given each entry's `error`."""
    from scipy.sparse.csgraph import connected_components

    # Groups with no feedback between them have separate eigenvalues, and separate errors.
    count, group = connected_components(matrix != 0, connection="strong")
    blocks = [np.ix_(group == label, group == label) for label in range(count)]
    spectra, signs = zip(*(_leading_sign(matrix[b], error[b]) for b in blocks), strict=True)
    verdicts: dict[int, Verdict] = {-1: "stable", 0: "marginal", 1: "unstable"}
    return np.sort_complex(np.concatenate(spectra))[::-1], verdicts[max(signs)]


def _leading_sign(block: Array, error: Array) -> tuple[Spectrum, int]:
    from scipy.linalg import eig

    if block.size == 1:
        return block[0].astype(complex), int(np.sign(block.item())) * (abs(block) > error).item()
    scale = balancing_factors(block)
    unit = np.abs(block * scale).max()
    block, error = block * scale / unit, error * scale / unit
    doubt = float(np.linalg.norm(error + 10 * EPS * np.abs(block)))
    values, left, right = eig(block, left=True)
    # To first order an eigenvalue moves by doubt / alignment, which for a repeated one is far
    # too pessimistic. So that only clears an eigenvalue; the rest get the exact test.
    alignment = np.abs(np.sum(left.conj() * right, axis=0))

    def sign(i: int) -> int:
        value = values[i]
        clear = abs(value.real) * alignment[i] > 10 * doubt or (
            abs(value.real) > doubt and _kept_from_axis(block, value, doubt)
        )
        return int(np.sign(value.real)) if clear else 0

    leading = -1
    for i in np.argsort(-values.real):
        leading = max(leading, sign(i))
        if leading == 1 or (leading == 0 and values[i].real <= 0):
            break
    return (values * unit).astype(complex), leading


def balancing_factors(matrix: Array) -> Array:
    """Return the factors that change the species' units so that rows and columns match in size."""
    from scipy.linalg.lapack import dgebal  # matrix_balance overflows on large factors

    scale: Array = dgebal(matrix, scale=1, permute=0)[3]
    return scale / scale[:, None]


def _kept_from_axis(block: Array, value: complex, doubt: float) -> bool:
    """Look for a point between `value` and the axis that no eigenvalue can reach within `doubt`."""
    shifts = (complex(fraction * value.real, value.imag) for fraction in (0, 0.5))
    return any(np.linalg.norm(block - z * np.eye(len(block)), -2) > doubt for z in shifts)
