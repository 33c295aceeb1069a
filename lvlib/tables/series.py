"""`read_observations`: a table of abundances in time."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from lvlib._checks import Array
from lvlib._memory import require_memory
from lvlib.tables import names
from lvlib.tables.cells import Indices, first
from lvlib.tables.clock import find_clock
from lvlib.tables.layout import abundance_columns, long_layout, species_column, wide_layout
from lvlib.tables.numbers import read_values
from lvlib.tables.observations import Observations
from lvlib.tables.selection import drop_annotations, select
from lvlib.tables.sideways import turn_if_headed_by_times, turn_if_rows_are_variables
from lvlib.tables.source import Source, read_table
from lvlib.tables.table import Column, Keywords, give_role, headed
from lvlib.tables.times import as_numbers


def read_observations(
    path: Source,
    *,
    time: str | Iterable[object] | None = None,
    species: str | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    names_from: str | None = None,
    values_from: str | None = None,
    repeats: Literal["keep", "mean", "sum"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Iterable[str | float] = (),
    ignore_text: bool = False,
    skip_rows: int | Iterable[int] = (),
    header: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read a time series from a text file or a workbook of up to 10 MB, or from a DataFrame.

    The table may be *wide*, with a column for each species; *long*, with one column of species
    and one of abundances; or sideways, with the times along a row. Dates become days since the
    first. Start with no keywords: if the file could mean two things, the error says where,
    and which keyword settles it. Print the result to see what was left out or assumed.

    Names match in any letter case, with or without a unit in brackets. Rows count from 1, as an
    editor or spreadsheet shows them. The second of two columns headed "Day" is called "Day #2".

    Parameters
    ----------
    path
        The file's name, an open file, bytes, a ``FileUpload`` or its value, pasted lines of text,
        or a DataFrame, whose headings count as row 1.
    time
        The column or row of times. By default it is found by its name, or by its dates. If the
        table has none, give a list with a time for each sample that `where` keeps.
    species
        The species to keep, in order. By default, all, which in a wide table means every column
        of numbers but row numbers and those with names such as "ID", "Temperature" or "Total".
    where
        The rows to keep, such as ``{"Treatment": "Mixture"}``. A list accepts any of its values.
    names_from, values_from
        In a long table, the columns of species and of abundances.
    repeats
        What to do with several values for one species at one time: ``"keep"`` them all as
        replicates, or take their ``"mean"`` or ``"sum"``. A sum with a missing term is missing.
    date_order
        The order of day, month and year, if the dates do not show it.
    decimal
        The decimal mark, if the numbers do not show it.
    missing
        Marks of a missing value, such as -999, besides an empty cell, NA, N/A and a dash.
    ignore_text
        Whether to take every remark among the abundances, such as "not counted", as missing.
    skip_rows
        Rows to leave out.
    header
        The row that names the columns, or 0 if none does. They are then "column 1" and so on.
    sheet
        The name of a workbook's sheet.
    separator, encoding
        The character between cells, and the text's encoding, if they are wrongly guessed.

    Examples
    --------
    >>> observed = lv.read_observations('''
    ...     Day;Algae;Rotifers;Sky
    ...     2;4,5;NA;sun
    ...     0;1,5;3;rain
    ... ''')
    >>> observed
    Observations of 'Algae', 'Rotifers'
    at 2 times (Day) from 0 to 2, with 1 missing
    Left out the column 'Sky'.
    >>> observed["algae"]
    array([1.5, 4.5])
    """
    names.require_among("repeats", repeats, ("keep", "mean", "sum"))
    given = Keywords(decimal, missing, ignore_text, skip_rows, header, sheet, separator, encoding)
    table = read_table(path, given)
    if names_from is None:
        turn_if_rows_are_variables(table, time)
    drop_annotations(table)
    select(table, where := {} if where is None else where)
    if time is None and names_from is None:
        turn_if_headed_by_times(table)
    if repeats is None and any(column.heading == names.POOLED for column in table.columns):
        repeats = "keep"

    clock = find_clock(table, time)
    times = as_numbers(clock.take(~clock.missing), date_order)
    labels = None if names_from is None else table.find("names_from", names_from)
    give_role("spare", [labels] if labels else [])
    counts = abundance_columns(table, clock, times)
    if labels := labels or species_column(table, clock, counts, values_from is not None):
        columns, found, whose = long_layout(table, counts, labels, species, values_from)
    elif values_from is None:
        columns, found, whose = wide_layout(table, counts, species, repeats is not None)
    else:
        raise ValueError("values_from was given, so name the column of species with names_from.")

    *values, timed = read_values(table, columns, times)
    times.refuse(~np.isfinite(timed), "holds {}, which is not a number or a date like the rest.")
    _require_abundances(columns, x := np.array(values), wide=labels is None)
    t = np.full(len(clock.rows), np.nan)
    t[~clock.missing] = timed
    # From here on there is an entry for each value: its place in the clock, and its species.
    rows = len(table.rows)
    at = np.array([column.block * rows + np.arange(rows) for column in columns])
    wanted = np.broadcast_to(whose >= 0, at.shape)
    # A block that has its own times may be shorter than the others.
    needed = np.bincount(at[wanted & ~(np.isnan(x) & (t.size > rows))], minlength=t.size) > 0
    clock.refuse(needed & np.isnan(t), "has no time, but the row has data. Fill it in.")
    kept = wanted & ~np.isnan(t[at])
    at, whose, x = at[kept], np.broadcast_to(whose, at.shape)[kept], x[kept]

    unused = table.note_left_out([*columns, labels])
    t, slots = _slots(t, at, whose, len(found), repeats == "keep")
    if repeats is None:
        _refuse_repeats(clock, at[~np.isnan(x)], slots[~np.isnan(x)], unused, where)
    for column in headed(unused, names.GROUPING):
        if len(mix := names.distinct(column.cells[np.unique(at % rows)])) > 1:
            mixed = f"{names.quoted(mix, 3)} of the column {column.name!r}"
            table.notes.append(f"The rows mix {mixed}; where picks one.")
    table.warn_if_garbled(found)
    x = _gathered(x, slots, t.size * len(found), repeats == "sum")
    return Observations(t, x.reshape(t.size, -1), found, times.name, table.notes)


def _require_abundances(columns: list[Column], x: Array, *, wide: bool) -> None:
    sound = [column.name for column, row in zip(columns, x, strict=True) if not (row < 0).any()]
    for j, i in np.argwhere(x < 0)[:1]:
        fault = "holds {}, and an abundance cannot be negative."
        if np.ptp(x[j, x[j] < 0]) == 0:
            fault += f" If it marks a missing value, pass missing=[{x[j, i]:.15g}]."
        if sound and wide:
            fault += f" If the column is not a species, pass species={sound}."
        raise columns[j].fault(i, fault)


def _slots(
    t: Array, at: Indices, whose: Indices, width: int, replicates: bool
) -> tuple[Array, Indices]:
    """Return the times of the result's rows, and each value's place in the flattened result."""
    import pandas as pd

    times = np.unique(t[np.bincount(at, minlength=t.size) > 0])
    row = np.searchsorted(times, t)[at]
    if replicates:
        replicate = pd.Series(row).groupby(row * width + whose).cumcount().to_numpy()
        pairs, row = np.unique(row * at.size + replicate, return_inverse=True)
        times = times[pairs // at.size]
    request = f"A table of {width:,} species at {times.size:,} times"
    require_memory(40 * times.size * width, request, "Choose some with species.")
    return times, row * width + whose


def _refuse_repeats(
    times: Column, at: Indices, slots: Indices, unused: list[Column], where: Mapping[str, object]
) -> None:
    """Refuse two values for one species at one time, and look for a column that explains them."""
    if not (clashes := np.bincount(slots)[slots] > 1).any():
        return
    k, i = at[slots == slots[first(clashes)]][:2]
    size, advice = len(times.rows), "To use both, pass repeats='keep', 'mean' or 'sum'."
    # A label that is used only once would pick a row, and not a series.
    labels = [c for c in unused if len(c.rows) == size and "" != c.cells[k] != c.cells[i]]
    series = [c for c in labels if len(set(times.cells[c.cells == c.cells[k]])) > 1]
    if labels := headed(labels, names.GROUPING) or series:
        column = min(labels, key=lambda c: c.variety)
        choice = {**where, column.name: column.cells[k]}
        advice = f"They differ in {column.name!r}: to pick a series, pass where={choice}. {advice}"
    raise times.fault(i, f"repeats the time {{}} of row{times.place(k)[3:]}. {advice}")


def _gathered(x: Array, slots: Indices, size: int, add: bool) -> Array:
    """Return the sum of the values in each slot, or the mean of those that are not missing."""
    counts = np.bincount(slots, ~np.isnan(x), size)
    sums = np.bincount(slots, x if add else np.nan_to_num(x), size)
    return np.where(counts > 0, sums / (1 if add else np.maximum(counts, 1)), np.nan)
