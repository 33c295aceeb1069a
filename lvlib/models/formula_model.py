"""A model that writes its rates as formulas."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lvlib import _checks as checks
from lvlib._checks import Array, Values
from lvlib.formulas.system import Formulas
from lvlib.models.base import Model


class FormulaModel(Model):
    """A model that writes its rates as formulas. All else follows from those."""

    @abstractmethod
    def write_formulas(self, free: Sequence[str] = ()) -> Formulas: ...

    @cached_property
    def formulas(self) -> Formulas:
        return self.write_formulas()

    def rhs(self, t: float, x: Values) -> Array:
        """Return dx/dt at time `t` and abundances `x`."""
        time = checks.number("t", t) if self.changes_with_time else 0  # then any t will do
        return self.rhs_in_place(time, checks.vector("x", x, self.names))

    def rhs_in_place(self, t: float, x: Array) -> Array:
        return self.rhs_of_many(np.array([t]), x[None]).ravel()

    def rhs_of_many(self, t: Array, x: Array) -> Array:
        return self.formulas.program.at(t, x)

    def jacobian(self, x: Values, t: float = 0) -> Array:
        """Return the exact derivatives of dx_i/dt with respect to x_j, at `x`."""
        return self.exact_jacobian(checks.number("t", t), checks.vector("x", x, self.names))

    def exact_jacobian(self, t: float, x: Array) -> Array:
        return self.formulas.linearised(np.array([t]), x[None])[1].reshape(x.size, x.size)

    @property
    def changes_with_time(self) -> bool:
        return self.formulas.changes_with_time

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "formulas"}
