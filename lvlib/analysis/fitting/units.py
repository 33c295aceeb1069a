"""Pass between the user's units and those of the search."""

from dataclasses import dataclass

import numpy as np

from lvlib._checks import Array
from lvlib.models.glv import GLV


@dataclass(frozen=True, eq=False)
class Units:
    """The first time, the length of the record, and each species' mean abundance."""

    origin: float
    span: float
    sizes: Array

    @property
    def _factors(self) -> Array:
        return np.append(self.span * self.sizes, [self.span, 1])

    def scaled(self, table: Array) -> Array:
        """Convert a table ``[A | r | ln x0]`` from the user's units."""
        result = table * self._factors
        result[:, -1] -= np.log(self.sizes)
        return result

    def restored(self, table: Array) -> Array:
        """Convert a scaled table to ``[A | r | x0]`` in the user's units."""
        result = table / self._factors
        with np.errstate(over="ignore"):
            result[:, -1] = np.exp(result[:, -1]) * self.sizes
        return result


def model_and_start(table: Array, names: tuple[str, ...]) -> tuple[GLV, Array]:
    return GLV(table[:, -2], table[:, :-2], names), table[:, -1]
