"""Pieces of text for messages, and for the printed forms of results."""

import re

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array


def listed(values: Array | NDArray[np.complex128]) -> str:
    return ", ".join(_written(complex(z)) for z in values[:8]) + (", …" if values.size > 8 else "")


def listed_by_name(names: tuple[str, ...], values: Array) -> str:
    shown = [f"{name} = {x:.4g}" for name, x in zip(names[:5], values, strict=False)]
    return ", ".join(shown) + (", …" if len(names) > len(shown) else "")


def listed_names(names: tuple[str, ...], members: list[int]) -> str:
    more = f" and {len(members) - 8:,} more" if len(members) > 8 else ""
    return ", ".join(names[i] for i in members[:8]) + more


def written_sum(weights: Array, names: tuple[str, ...]) -> str:
    terms = [f"{weights[i]:.4g}*{names[i]}" for i in np.flatnonzero(weights)]
    text = " + ".join(terms[:8]) + " + …" * (len(terms) > 8)
    return f" {text}".replace("+ -", "- ").replace(" 1*", " ").strip()


def pointer(text: str, column: int) -> str:
    """Return two lines that show a place in a text."""
    first = max(column - 100, 0)
    one_line = re.sub(r"\s", " ", text[first : column + 100])
    return f"\n    {one_line}\n    {' ' * (column - first)}^\n"


def _written(z: complex) -> str:
    # The part of a number that is only rounding differs from one processor to the next.
    real, imag = (0 if abs(part) <= 1e-12 * abs(z) < np.inf else part for part in (z.real, z.imag))
    return f"{real:.5g}" + (f"{imag:+.5g}i" if imag else "")
