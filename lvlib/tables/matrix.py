"""`read_matrix`: an interaction matrix or a network, with its names."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._memory import require_memory
from lvlib.tables import names
from lvlib.tables.cells import is_missing, is_value
from lvlib.tables.numbers import read_numbers
from lvlib.tables.source import FilePath, read_grid
from lvlib.tables.table import Column, Table, make_table, rows_named

_LAYOUTS = ("grid", "links")
_WEIGHTS = names.ABUNDANCE | frozenset(
    ["n", "weight", "strength", "effect", "visits", "frequency", "interaction"]
)
_SECOND_ENDS = frozenset(["to", "target", "pollinator", "j"])


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """The result of :func:`read_matrix`."""

    values: Array
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        missing = np.count_nonzero(np.isnan(self.values))
        summary = (
            f"Matrix of {len(self.rows)} × {len(self.columns)}: rows {names.quoted(self.rows, 2)}; "
            f"columns {names.quoted(self.columns, 2)}"
        ) + (f", with {missing} missing" if missing else "")
        return "\n".join([summary, *self.notes])


def read_matrix(
    path: FilePath,
    *,
    layout: Literal["grid", "links"] | None = None,
    values_from: str | None = None,
    empty: float | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Iterable[str | float] = (),
    skip_rows: int | Iterable[int] = (),
    header: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Matrix:
    """Read an interaction matrix, a network, or a column of growth rates.

    It accepts the same kinds of file as :func:`read_observations`. The result has
    ``.values[row, column]``, the names ``.rows`` and ``.columns``, and ``.notes`` on what was
    left out or assumed. If the rows and columns name the same species, the columns are put in the
    rows' order. Nothing is transposed: in a :class:`GLV` a row is the species that is *affected*,
    so use ``.values.T`` if your file has it the other way round.

    Parameters
    ----------
    path
        The file.
    layout
        ``"grid"`` for a block of numbers, with or without names along its edges. ``"links"`` for
        a list in which each line has a row's name, a column's name, and perhaps a strength. A
        pair that is not listed is 0. By default, the layout is recognised.
    values_from
        In a list of links, the column of strengths.
    empty
        The value of an empty cell, such as 0 in a food web. By default it is missing, and NaN.
    decimal, missing, skip_rows, header, sheet, separator, encoding
        As for :func:`read_observations`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trees.csv")
    ...     _ = path.write_text(",oak,beech\\noak,-1,-0.5\\nbeech,-0.25,-1\\n")
    ...     table = lv.read_matrix(path)
    >>> lv.GLV([1, 1], table.values, table.rows)
    GLV(r=[1., 1.],
        A=[[-1.  , -0.5 ],
           [-0.25, -1.  ]],
        names=['oak', 'beech'])
    """
    if layout not in (None, *_LAYOUTS):
        raise ValueError(f"layout must be one of {_LAYOUTS}, but got {layout!r}.")
    fill = np.nan if empty is None else checks.number("empty", empty)
    grid = read_grid(path, sheet, separator, encoding)
    table = make_table(grid, header, skip_rows, missing, decimal)
    if header is None and _headed_by_positions(table):
        table.notes.append(f"Took row {table.columns[0].rows[0]} for the columns' numbers.")
        table.keep(range(1, len(table.columns) + 1))
    _drop_annotations(table)
    if layout == "links" or (layout is None and (values_from is not None or _lists_links(table))):
        values, rows, columns = _links(table, values_from, decimal, fill)
    else:
        values, rows, columns = _grid(table, decimal, fill)
    grid.warn_if_garbled([*rows, *columns])
    return Matrix(values, tuple(rows), tuple(columns), tuple(table.notes))


def _headed_by_positions(table: Table) -> bool:
    """pandas writes 0, 1, 2 above a square array that has no names."""
    n = len(table.columns)
    if table.header_row or n < 2 or len(table.columns[0].cells) != n + 1:
        return False
    return [column.texts[0] for column in table.columns] == list(map(str, range(n)))


def _drop_annotations(table: Table) -> None:
    """Remove a row of units, and totals and footnotes at the end, and say so."""
    first, *rest = table.columns
    numeric = [column for column in table.columns if column.kind == "numbers"]
    headings = {names.key(column.name) for column in rest}
    # In a sparse network, a name with nothing after it is a species with no links.
    sparse = any("" in c.cells[:-1] and c.cells.index("") < _last_value(c) for c in numeric)

    def is_annotation(i: int) -> bool:
        if any(
            c.kind == "text" and names.is_one_of(c.texts[i], names.SUMMARY) for c in table.columns
        ):
            return True
        if names.key(first.texts[i]) in headings or is_value(first.cells[i]):
            return False
        set_apart = i > 0 and first.rows[i] > first.rows[i - 1] + 1
        return all(c.cells[i] == "" for c in rest) and (set_apart or not sparse) and bool(rest)

    start, end = 0, len(first.cells)
    while end and is_annotation(end - 1):
        end -= 1
    if numeric and end > 1 and not any(is_value(column.cells[0]) for column in numeric):
        worded = not any(is_missing(column.cells[0]) for column in numeric)
        start = int(worded if first in numeric else is_missing(first.cells[0]))
    if dropped := first.rows[:start] + first.rows[end:]:
        table.notes.append(f"Passed over {rows_named(dropped)}, with units, totals or remarks.")
    table.keep(range(start, end))


def _last_value(column: Column) -> int:
    return max((i for i, cell in enumerate(column.cells) if is_value(cell)), default=0)


def _lists_links(table: Table) -> bool:
    columns = [column for column in table.columns if column.kind != "empty"]
    texts = [column for column in columns if column.kind == "text"]
    ends = [column for column in columns if column.is_one_of(names.LINK_END)]
    coded = len(columns) <= 3 and all(text.isdigit() for end in ends for text in end.texts)
    weighted = any(column.is_one_of(_WEIGHTS) for column in columns)
    if len(ends) == 2 and (
        len(texts) >= 2 or (coded and (weighted or len(columns) != len(ends[0].cells)))
    ):
        return not {names.key(c.name) for c in ends} <= set(map(names.key, columns[0].texts))
    if len(texts) < 2:
        return False
    cornered = table.header_row and not columns[0].named and columns[0].kind == "text"
    if cornered or names.key(texts[1].name) in names.places(texts[0].texts):
        return False
    unique = any(len(set(column.texts)) == len(column.texts) for column in texts)
    return not unique or sum(column.kind == "numbers" for column in columns) <= 1


def _values(table: Table, columns: list[Column], decimal: str | None, fill: float) -> Array:
    values = np.column_stack(read_numbers(table, columns, decimal))
    blank = np.transpose([[cell == "" for cell in column.cells] for column in columns])
    if blank.any() and np.isnan(fill):
        table.notes.append("Took empty cells as missing; pass empty=0 if they mean no interaction.")
    return np.where(blank, fill, values)


def _grid(table: Table, decimal: str | None, fill: float) -> tuple[Array, list[str], list[str]]:
    label = _row_labels(table)
    known = set(map(names.key, label.texts)) if label else set()
    columns = [
        column
        for column in table.columns
        if column is not label
        and (column.kind in ("numbers", "empty") or names.key(column.name) in known)
        and (
            names.key(column.name) in known
            or not column.is_one_of(names.SUMMARY | names.BOOKKEEPING)
        )
        and (column.named or column.kind != "empty")
    ]
    if not any(column.kind == "numbers" for column in columns):
        raise ValueError(
            f"None of the columns {names.quoted([c.name for c in table.columns])} holds numbers. "
            "Write 1 for a link, or pass layout='links' for a list of pairs."
        )
    for column in columns:
        if table.header_row and not column.named:
            raise ValueError(
                f"Row {table.header_row} has no name for {column.name}, which holds numbers. "
                "Give it one, or name the right row with header."
            )
    table.note_left_out([*columns, *([label] if label else [])])
    values, across = _values(table, columns, decimal, fill), [column.name for column in columns]
    if (twice := _repeated(across)) is not None:
        raise ValueError(
            f"Row {table.header_row} has two columns called {across[twice]!r}. Rename one."
        )
    square = len(values) == len(across)
    if label is None:
        named = square and table.header_row
        return values, across if named else [f"row {i + 1}" for i in range(len(values))], across

    down = _labels(label)
    if (twice := _repeated(down)) is not None:
        raise ValueError(
            f"{label.place(twice)} repeats the name {down[twice]!r}. Rename it, or pass "
            f"skip_rows=[{label.rows[twice]}], or layout='links' if the file lists pairs."
        )
    places = names.places(across)
    if square and known == set(places):
        order = [places[names.key(name)] for name in down]
        if order != sorted(order):
            table.notes.append("Put the columns in the order of the rows.")
        return values[:, order], down, down
    if square and (shared := known & set(places)):
        odd = [name for name in [*down, *across] if names.key(name) not in shared]
        table.notes.append(
            f"Only a row or only a column is called {names.quoted(odd, 4)}, so the file's order "
            "was kept. Check that rows and columns correspond."
        )
    return values, down, down if square and not table.header_row else across


def _row_labels(table: Table) -> Column | None:
    first = table.columns[0]
    texts = [column for column in table.columns if column.kind == "text"]
    headings = {names.key(column.name) for column in table.columns}
    if texts:
        return max(
            texts,
            key=lambda c: (len(headings & set(map(names.key, c.texts))), len(set(c.texts))),
        )
    cornered = not first.named or first.is_one_of(names.SPECIES | names.BOOKKEEPING)
    listed = set(map(names.key, first.texts)) <= headings and len(first.cells) < len(table.columns)
    return first if table.header_row and len(table.columns) > 1 and (cornered or listed) else None


def _labels(column: Column) -> list[str]:
    if "" in column.texts:
        i = column.texts.index("")
        raise ValueError(
            f"{column.place(i)} has no name. Fill it in, or pass skip_rows=[{column.rows[i]}]."
        )
    return column.texts


def _repeated(labels: Iterable[str]) -> int | None:
    first: dict[str, int] = {}
    return next((i for i, s in enumerate(labels) if first.setdefault(names.key(s), i) != i), None)


def _links(
    table: Table, values_from: str | None, decimal: str | None, fill: float
) -> tuple[Array, list[str], list[str]]:
    ends = [column for column in table.columns if column.is_one_of(names.LINK_END)]
    texts = [column for column in table.columns if column.kind == "text"]
    ends = ends if len(ends) == 2 else texts[:2] if len(texts) > 1 else table.columns[:2]
    ends.sort(key=lambda column: column.is_one_of(_SECOND_ENDS))
    if len(ends) < 2:
        raise ValueError("A list of links needs two columns of names, but the file has one column.")
    strengths = [
        c for c in table.columns
        if c not in ends and c.kind == "numbers" and not c.is_one_of(names.BOOKKEEPING | names.TIME)
        and (c.named or not table.header_row)
    ]  # fmt: skip
    strengths = [column for column in strengths if column.is_one_of(_WEIGHTS)] or strengths
    if values_from is not None:
        strengths = [table.find("values_from", values_from)]
    if len(strengths) > 1:
        raise ValueError(
            f"Any of the columns {names.quoted([c.name for c in strengths])} could hold the links' "
            f"strengths. Choose one, as in values_from={strengths[0].name!r}."
        )
    down, across = map(_labels, ends)
    if (twice := _repeated(f"{a} → {b}" for a, b in zip(down, across, strict=True))) is not None:
        raise ValueError(
            f"{ends[0].place(twice)} repeats the link from {down[twice]!r} to {across[twice]!r}. "
            f"Combine the rows, or pass skip_rows=[{ends[0].rows[twice]}]."
        )
    # Species on both sides make one community, and a square matrix. Otherwise there are two guilds.
    shared = set(map(names.key, down)) & set(map(names.key, across))
    rows, columns = (names.distinct(down + across if shared else side) for side in (down, across))
    require_memory(8 * len(rows) * len(columns), "The matrix", "Use a part of the network.")
    values = np.zeros((len(rows), len(columns)))
    places = tuple(
        [index[names.key(name)] for name in side]
        for side, index in ((down, names.places(rows)), (across, names.places(columns)))
    )
    values[places] = _values(table, strengths, decimal, fill)[:, 0] if strengths else 1
    table.notes.append(
        f"Read links, with rows from {ends[0].name!r} and columns from {ends[1].name!r}."
    )
    table.note_left_out([*ends, *strengths])
    return values, rows, columns
