"""Abundances that somebody counted."""

import re
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib import _labels as labels
from lvlib._checks import Array, Values
from lvlib._frames import frame_of
from lvlib.tables.cells import written
from lvlib.tables.names import POOLED, is_time, matches, position, quoted
from lvlib.tables.source import is_numbering
from lvlib.tables.table import Column, described
from lvlib.tables.times import as_numbers

if TYPE_CHECKING:
    import pandas as pd

_DATE_OR_DURATION = re.compile(r"\d{4}-\d\d|\d+:\d\d")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Observations:
    """Abundances at a series of times. ``observed["Hare"]`` gives one species' column of `x`.

    :func:`read_observations` makes one from a file. Names are looked up in any letter case.

    Parameters
    ----------
    t
        The times. They are put in order, and may be uneven or repeated. Dates become days since the
        first, and durations become hours. With no `x`, this is a DataFrame or a Series of
        abundances, whose times are in a first column with a name such as "Day", or in its index.
    x
        The abundances, ``x[time, species]``, with NaN where one is missing.
    names
        One name for each species. The default is the labels of `x`, if it is a DataFrame or a
        dictionary of columns.
    time_name
        What the times are, for the axis of a plot.
    notes
        What was left out or assumed in reading a file. They are printed with the observations.

    Examples
    --------
    >>> lv.Observations([1901, 1900], [[47, np.nan], [30, 4]], ["Hare", "Lynx"], "year")
    Observations of 'Hare', 'Lynx'
    at 2 times (year) from 1900 to 1901, with 1 missing
    """

    t: Array
    x: Array
    names: tuple[str, ...]
    time_name: str
    notes: tuple[str, ...]

    def __init__(
        self,
        t: "ArrayLike | pd.DataFrame",
        x: Values | None = None,
        names: Iterable[str] | None = None,
        time_name: str = "time",
        notes: Iterable[str] = (),
    ) -> None:
        t, x, found = _split(t) if x is None else (t, x, "time")
        times, found = _read_times(t, found)
        # A Series is one species' column, and its labels are times.
        x, names = labels.with_names("x", getattr(x, "to_frame", lambda: x)(), names)
        try:
            if hasattr(x, "isna"):
                x = np.where(x.isna(), np.nan, np.asarray(x, object))
            values: Array = np.ma.filled(np.ma.array(x, dtype=float), np.nan)
        except (TypeError, ValueError):
            raise TypeError(f"x must be a table of numbers, but got {reprlib.repr(x)}.") from None
        values = values[:, None] if values.ndim == 1 else values
        if times.ndim != 1 or values.ndim != 2 or len(values) != times.size or not values.size:
            shapes = f"their shapes are {times.shape} and {values.shape}"
            raise ValueError(f"t must be a flat list, with a time for each row of x, but {shapes}.")
        checks.as_abundances("x", checks.real_array("x", np.where(np.isnan(values), 0, values)))
        order = np.argsort(times, kind="stable")
        object.__setattr__(self, "t", checks.read_only(times[order]))
        object.__setattr__(self, "x", checks.read_only(values[order]))
        object.__setattr__(self, "names", checks.species_names(names, values.shape[1]))
        object.__setattr__(self, "time_name", found if time_name == "time" else str(time_name))
        object.__setattr__(self, "notes", tuple(notes))

    def __getitem__(self, name: str) -> Array:
        return self.x[:, position("A species' name", name, self.names)]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and len(matches(name, self.names)) == 1

    def to_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with a column of times, and one for each species.

        :func:`read_observations` reads it back, or a CSV file written from it. If times repeat, a
        column "pooled replicate" numbers their rows.
        """
        heading = self.time_name if is_time(self.time_name) else f"time ({self.time_name})"
        replicate = 1 + np.arange(self.t.size) - np.searchsorted(self.t, self.t)
        pooled = {POOLED: replicate} if replicate.max() > 1 else {}
        return frame_of({heading: self.t, **pooled}, self.names, self.x)

    def between(self, first: float, last: float) -> "Observations":
        """Return the observations from the time `first` to the time `last`, both included."""
        kept = (checks.number("first", first) <= self.t) & (self.t <= checks.number("last", last))
        if not kept.any():
            span = f"The times run from {self.t[0]:g} to {self.t[-1]:g}."
            raise ValueError(f"No time lies between first = {first:g} and last = {last:g}. {span}")
        return Observations(self.t[kept], self.x[kept], self.names, self.time_name, self.notes)

    def __repr__(self) -> str:
        span = f"{self.t.size} times ({self.time_name}) from {self.t[0]:g} to {self.t[-1]:g}"
        return described(f"Observations of {quoted(self.names)}\nat {span}", self.x, self.notes)


def _split(table: object) -> tuple[Any, Any, str]:
    """Return a DataFrame's times, its abundances, and the name of the times."""
    import pandas as pd

    if isinstance(table, pd.DataFrame | pd.Series) and table.size:
        frame = pd.DataFrame(table)
        if is_time(str(frame.columns[0])) or frame.dtypes.iloc[0].kind in "mM":
            frame = frame.set_index(frame.columns[0])
        if not is_numbering(frame.index):
            abundances = frame.drop(columns=POOLED, errors="ignore")
            return frame.index, abundances, str(frame.index.name or "time")
    raise TypeError(
        "Give the times t and the abundances x, or one DataFrame with the times in its index or "
        "its first column. For any other table, use lv.read_observations."
    )


def _read_times(t: Any, name: str) -> tuple[Array, str]:  # noqa: ANN401
    """Treat dates and durations as they would be treated in a file."""
    example = next(iter(t), 0) if np.iterable(t) else 0
    if _DATE_OR_DURATION.match(written(example)):
        cells = np.array(list(map(written, t)), object)
        rows, origins = 1 + np.arange(cells.size), np.full(cells.size, name, object)
        column = as_numbers(Column(name, name, cells, rows, origins), None)
        t, name = column.values, column.name
    return checks.real_array("t", t), name
