"""`read_observations`: a table of abundances in time."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from lvlib._checks import Array
from lvlib._memory import require_memory
from lvlib.tables import names
from lvlib.tables.layout import find_layout, turn_upright
from lvlib.tables.numbers import read_numbers
from lvlib.tables.observations import Observations
from lvlib.tables.selection import drop_annotations, select
from lvlib.tables.source import FilePath, read_grid
from lvlib.tables.table import Column, Table, make_table, one_or_several
from lvlib.tables.times import choose_clock, require_times, special_times, time_columns

_REPEATS = ("keep", "mean", "sum")


def read_observations(
    path: FilePath,
    *,
    time: str | None = None,
    species: str | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    names_from: str | None = None,
    values_from: str | None = None,
    repeats: Literal["keep", "mean", "sum"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Iterable[str | float] = (),
    skip_rows: int | Iterable[int] = (),
    header: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read a time series from a text file or an xlsx workbook of up to 10 MB.

    The table may be *wide*, with a column for each species; *long*, with one column of species
    and one of abundances; or sideways, with the times along its header. Dates become days since
    the first. Start with no keywords: if the file could mean two things, the error says where,
    and which keyword settles it. Print the result to see what was left out or assumed.

    Names match in any letter case, with or without a unit in brackets. Rows count from 1, as an
    editor or spreadsheet shows them.

    Parameters
    ----------
    path
        The file.
    time
        The column of times. By default it is found by its name, or by its dates.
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
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pond.csv")
    ...     _ = path.write_text("Day;Algae;Rotifers;Sky\\n2;4,5;NA;sun\\n0;1,5;3;rain\\n")
    ...     observed = lv.read_observations(path)
    >>> observed
    Observations of 'Algae', 'Rotifers'
    at 2 times (Day) from 0 to 2, with 1 missing
    Left out the column 'Sky'.
    >>> observed["algae"]
    array([1.5, 4.5])
    """
    if repeats not in (None, *_REPEATS):
        raise ValueError(f"repeats must be one of {_REPEATS}, but got {repeats!r}.")
    grid = read_grid(path, sheet, separator, encoding)
    table = make_table(grid, header, skip_rows, missing, decimal)
    drop_annotations(table)
    if where is not None:
        select(table, where)
    chosen_by = {table.find("A key of where", name).name for name in where or ()}
    if time is None and names_from is None:
        turn_upright(table)
    clock = choose_clock(table, time_columns(table, time))
    require_times(clock.column)
    selectors = [c for c in table.columns if c.name in chosen_by]
    layout = find_layout(table, clock.sources, species, names_from, values_from, selectors)

    times = special_times(clock.column, date_order)
    if isinstance(times, Column):
        t, *values = read_numbers(table, [times, *layout.values], decimal)
        time_name = times.name if times.named else "time"
    else:
        (t, time_name), values = times, read_numbers(table, layout.values, decimal)
    for column, numbers in zip(layout.values, values, strict=True):
        _require_abundances(column, numbers)

    used = [*clock.sources, *layout.values]
    if layout.labels is None:
        found = [column.name for column in layout.values]
        groups, x = np.zeros(t.size, dtype=int), np.column_stack(values)
    else:
        found, groups = _species_of_rows(layout.labels, species)
        x = values[0][:, None]
        used.append(layout.labels)
        if layout.values[0].name != values_from or layout.labels.name != names_from:
            table.notes.append(
                f"Took the species from {layout.labels.name!r}, "
                f"and their abundances from {layout.values[0].name!r}."
            )
    if repeats is None:
        _refuse_repeats(table, clock.column, used, t, groups, x)
    _note_mixed_groups(table, used, groups)
    table.note_left_out(used)
    kept = groups >= 0
    t, x = _gathered(t[kept], groups[kept], x[kept], repeats)
    grid.warn_if_garbled(found)
    return Observations(t, x, found, time_name, table.notes)


def _require_abundances(column: Column, numbers: Array) -> None:
    if (negative := np.flatnonzero(numbers < 0)).size:
        i = int(negative[0])
        raise ValueError(
            f"{column.place(i)} holds {numbers[i]:g}, and an abundance cannot be negative. If it "
            f"marks a missing value, pass missing=[{numbers[i]:g}]. If the column is not a "
            "species, list those that are with species."
        )


def _species_of_rows(labels: Column, species: object) -> tuple[list[str], Array]:
    """Return the species' names, and each row's place among them, or -1 if it is not wanted."""
    found = names.distinct(labels.texts)
    if species is not None:
        found = [
            found[names.position("species", s, found)] for s in one_or_several("species", species)
        ]
    places = names.places(found)
    if len(places) < len(found) or not found:
        raise ValueError(f"species must name different species, but got {found}.")
    return found, np.array([places.get(names.key(text), -1) for text in labels.texts])


def _refuse_repeats(
    table: Table, clock: Column, used: list[Column], t: Array, groups: Array, x: Array
) -> None:
    """Refuse two rows for one time, unless they hold different species."""
    earlier: dict[tuple[float, float], list[int]] = {}
    for i in np.flatnonzero((groups >= 0) & ~np.isnan(x).all(axis=1)).tolist():
        rows = earlier.setdefault((t[i], groups[i]), [])
        for k in rows:
            if np.isnan(x[k] + x[i]).all():
                continue
            differing = [
                column
                for column in table.columns
                if column not in used and column.cells[k] != column.cells[i]
            ]
            advice = ""
            if differing:
                column = min(
                    differing, key=lambda c: (not c.is_one_of(names.GROUPING), len(set(c.cells)))
                )
                advice = (
                    f"They differ in the column {column.name!r}: to pick one series, pass "
                    f"where={{{column.name!r}: {column.texts[k]!r}}}. "
                )
            raise ValueError(
                f"{clock.place(i)} repeats the time {clock.texts[i]} of row {clock.rows[k]}. "
                f"{advice}To use both rows, pass repeats='keep', 'mean' or 'sum'."
            )
        rows.append(i)


def _note_mixed_groups(table: Table, used: list[Column], groups: Array) -> None:
    for column in table.columns:
        if column not in used and column.is_one_of(names.GROUPING):
            labels = list(dict.fromkeys(np.array(column.texts)[groups >= 0].tolist()))
            if len(labels) > 1:
                table.notes.append(
                    f"The rows mix {names.quoted(labels, 3)} of the column {column.name!r}; "
                    "where picks one."
                )


def _gathered(t: Array, groups: Array, x: Array, repeats: str | None) -> tuple[Array, Array]:
    """Make a row for each time, or for each replicate, and set the groups' columns side by side."""
    import pandas as pd

    require_memory(
        40 * np.unique(t).size * (groups.max() + 1) * x.shape[1],
        f"A table of {groups.max() + 1:,} species at {np.unique(t).size:,} times",
        "Choose some with species.",
    )
    frame = pd.DataFrame(x)
    replicate = frame.groupby([t, groups]).cumcount().to_numpy() * (repeats == "keep")
    grouped = frame.groupby([t, replicate, groups])
    wide = (grouped.sum(skipna=False) if repeats == "sum" else grouped.mean()).unstack()
    return wide.index.get_level_values(0).to_numpy(float), wide.to_numpy(float)
