"""What a deterministic run returns, or raises."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lvlib._checks import Array
from lvlib._frames import frame_of
from lvlib._text import listed_by_name
from lvlib.solvers.parts import States

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(States):
    """The result of :func:`simulate`. ``run["prey"]`` gives one species' column of `x`.

    In the same way, ``run["eaten"]`` gives a named part of :class:`Equations` along the run.

    Attributes
    ----------
    t : ndarray
        The output times.
    x : ndarray
        The abundances, ``x[time, species]``. A living population too rare for floating point is
        shown as 2.2e-308, the smallest ordinary number, and `log_x` has its true size.
    names : tuple of str
        The species' names.
    log_x : ndarray
        The natural logarithm of the abundances: ``-inf`` for an absent species, and NaN for a
        negative value, which :class:`Equations` or a fixed-step method can give. It is also NaN
        where your own function's species is below 1e-290, and its true size cannot be found.

    Examples
    --------
    >>> run = lv.simulate(lv.GLV([-1], [[0]], names=["dodo"]), [1], [0, 1, 1000])
    >>> run
    Trajectory of 1 species at 3 times from t = 0 to 1000
    ending at dodo = 2.225e-308
    >>> print(run["dodo"][1].round(4), run.log_x[-1].round(4))
    0.3679 [-1000.]
    """

    x: Array
    log_x: Array

    def __getitem__(self, name: str) -> Array:
        return self._column(name)

    def to_frame(self, *, parts: bool = False) -> "pd.DataFrame":
        """Return a DataFrame with the column "time", one for each species, and any `parts`."""
        return frame_of({"time": self.t}, *self._columns(parts))

    def __repr__(self) -> str:
        return (
            f"Trajectory of {len(self.names)} species at {self.t.size} times from "
            f"t = {self.t[0]:g} to {self.t[-1]:g}\n"
            f"ending at {listed_by_name(self.names, self.x[-1])}"
        )


def from_abundances(t: Array, x: Array, names: tuple[str, ...]) -> Trajectory:
    with np.errstate(divide="ignore", invalid="ignore"):
        return Trajectory(t, x, names, np.log(x))


class BlowUpError(ArithmeticError):
    """An abundance became infinite, or too large for floating point.

    Attributes
    ----------
    time : float
        When it happened.
    trajectory : Trajectory
        The run, at the requested times that came before.

    Examples
    --------
    >>> try:
    ...     lv.simulate(lv.GLV([1], [[1]]), [1], [0, 0.5, 1])
    ... except lv.BlowUpError as error:
    ...     print(f"{error.time:.6f}", error.trajectory.t)
    0.693147 [0.  0.5]
    """

    def __init__(self, message: str, time: float, trajectory: Trajectory) -> None:
        super().__init__(message, time, trajectory)  # all three, so that it can be pickled
        self.time = time
        self.trajectory = trajectory

    def __str__(self) -> str:
        return str(self.args[0])
