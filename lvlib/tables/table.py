"""A file as named columns, whose cells remember where they came from."""

import re
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lvlib import _checks as checks
from lvlib.tables import names
from lvlib.tables.cells import (
    Cell,
    Row,
    as_text,
    is_date,
    is_missing,
    is_value,
    readings,
)
from lvlib.tables.delimited import SPACES, WIDE_SPACES
from lvlib.tables.header import Header, at, filled, find_header, given_header
from lvlib.tables.source import Grid
from lvlib.tables.workbook import MOST_CELLS

_NEARLY_A_NUMBER = re.compile(r"[<>~≈≤≥=]|[-+]?[.,]?\d")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[Cell]
    rows: list[int]
    named: bool = True
    headings: list[str] | None = None
    """If this was a row of the file, the names of the columns that its cells stood in."""

    def place(self, i: int) -> str:
        return f"Row {self.rows[i]}, column {self.headings[i] if self.headings else self.name!r}"

    def take(self, kept: Sequence[int]) -> "Column":
        return replace(
            self,
            cells=[self.cells[i] for i in kept],
            rows=[self.rows[i] for i in kept],
            headings=self.headings and [self.headings[i] for i in kept],
        )

    def is_one_of(self, vocabulary: frozenset[str]) -> bool:
        return self.named and names.is_one_of(self.name, vocabulary)

    @cached_property
    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))

    @cached_property
    def readings(self) -> list[tuple[float | None, float | None]]:
        return list(map(readings, self.cells))

    @cached_property
    def kind(self) -> str:
        """What most cells hold. "12 kg" counts as a number, so that it is queried, not dropped."""
        numbers = len(self.cells) - self.readings.count((None, None))
        others = [
            str(cell)
            for cell, pair in zip(self.cells, self.readings, strict=True)
            if pair == (None, None) and not is_missing(cell)
        ]
        present = numbers + len(others)
        if not present:
            return "empty"
        if 2 * sum(map(is_date, others)) > present:
            return "dates"
        numbers += sum(bool(_NEARLY_A_NUMBER.match(text)) for text in others)
        return "numbers" if 2 * numbers >= present else "text"


@dataclass
class Table:
    columns: list[Column]
    notes: list[str]
    separator: str | None
    header_row: int
    """0 if there is none."""

    def find(self, argument: str, name: object) -> Column:
        return self.columns[names.position(argument, name, [c.name for c in self.columns])]

    def keep(self, kept: Sequence[int]) -> None:
        if not kept:
            raise ValueError("The file has no rows of data.")
        if len(kept) < len(self.columns[0].cells):
            self.columns = [column.take(kept) for column in self.columns]

    def note_left_out(self, used: Iterable[Column]) -> None:
        kept = set(used)
        if unused := [column.name for column in self.columns if column not in kept]:
            self.notes.append(
                f"Left out the column{'s' * (len(unused) > 1)} {names.quoted(unused)}."
            )


def rows_named(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 6} more" if len(numbers) > 6 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:6]))}{more}"


def one_or_several(argument: str, value: object) -> list[object]:
    if isinstance(value, dict | bytes):
        raise TypeError(f"{argument} must be one value or a list, but got {reprlib.repr(value)}.")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def make_table(
    grid: Grid, header: int | None, skip_rows: object, missing: object, decimal: str | None
) -> Table:
    skipped = {checks.count("skip_rows", row, 1) for row in one_or_several("skip_rows", skip_rows)}
    rows = [row for row in grid.rows if row[0] not in skipped and filled(row[1])]
    # A spreadsheet may have put quotes round a comment.
    hidden = {n: str(c[0]) for n, c in rows if str(c[0])[:1] == "#" and filled(c) == 1}
    grid.comments |= {n: text for n, text in hidden.items() if not is_missing(text)}
    rows = [row for row in rows if row[0] not in grid.comments]
    if not rows:
        raise ValueError("The file has no rows of data.")
    if len(rows) * max(len(cells) for _, cells in rows) > 2 * MOST_CELLS:
        raise ValueError(f"The table has over {MOST_CELLS:,} cells, the most that can be read.")
    if header is None:
        found = find_header(grid, rows)
    else:
        found = given_header(grid, rows, checks.count("header", header))
    if not found.body:
        raise ValueError(f"The file has no rows of data below its header, row {found.rows[-1]}.")

    notes, first = grid.notes, found.body[0][0]
    titles = [row for row in rows if row[0] < first and row[0] not in found.rows]
    if not found.names and header is None:
        found = _rejoined(found, titles, grid.separator, decimal)
    if titles := [row for row in titles if row[0] not in found.rows]:
        notes.append(f"Passed over {rows_named([n for n, _ in titles])}, above the table.")
    if not found.names:
        notes.append("Found no header, so the columns are numbered.")
    if inside := sorted(n for n in grid.comments if first < n < found.body[-1][0]):
        notes.append(f"Passed over {rows_named(inside)}, marked with # as a comment.")
    body = [row for row in found.body if not _repeats(row[1], found.names)]
    if len(body) < len(found.body):
        notes.append("Passed over copies of the header among the data.")
    labels = _aligned(found.names, body, grid.separator, notes)
    return Table(_columns(labels, body, missing), notes, grid.separator, max(found.rows, default=0))


def _repeats(cells: list[Cell], labels: list[str]) -> bool:
    return cells == labels and not all(is_value(cell) for cell in cells[1:])


def _rejoined(
    found: Header, titles: list[Row], separator: str | None, decimal: str | None
) -> Header:
    """One name above rows such as 0,37 may head one column of decimals, or two of whole numbers."""
    joined = [(n, ",".join(map(as_text, cells))) for n, cells in found.body]
    if separator != "," or not titles or decimal == ".":
        return found
    if not all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", text) for _, text in joined):
        return found
    name = as_text(titles[-1][1][0])
    if decimal is None:
        raise ValueError(
            f"Row {joined[0][0]}, column {name!r} holds {joined[0][1]!r}, which may be one number "
            "or two. Pass decimal=',' for one, or decimal='.' for two."
        )
    return Header([name], [titles[-1][0]], [(n, [text]) for n, text in joined])


def _aligned(
    labels: list[str], body: list[Row], separator: str | None, notes: list[str]
) -> list[str]:
    """Check that the rows have the header's length, and return a name for each column."""
    full = [row for row in body if any(map(is_value, row[1]))] or body
    if separator is None or not full:
        return labels
    spaced = separator in (SPACES, WIDE_SPACES)
    if all(len(cells) == len(labels) + 1 and cells[-1] != "" for _, cells in full):
        firsts = [cells[0] for _, cells in full]
        counted = separator != "," and firsts == [str(i + 1) for i in range(len(full))]
        if labels and (counted or not any(map(is_value, firsts))):
            labels = ["", *labels]  # R writes no heading over the rows' names
    width, model = (len(labels), "the header") if labels else (len(full[0][1]), f"row {full[0][0]}")
    short = []
    # An extra separator, as in 1,234, can push a number into a last column of empty notes.
    ends = [cells[-1] for _, cells in full if len(cells) == width]
    wordy_end = bool(ends) and not any(map(is_value, ends)) and len(ends) > len(full) / 2
    for number, cells in full:
        pushed = wordy_end and len(cells) > width and is_value(cells[width - 1])
        if filled(cells[width:]) or pushed or (spaced and len(cells) < width):
            advice = "Write NA for a missing value, and put quotes round a name with spaces."
            if not spaced:
                advice = f"Put quotes round a number or a name that contains {separator!r}."
            raise ValueError(
                f"Row {number} has {len(cells)} cells, but {model} has {width}. {advice} If the "
                "file has been misunderstood, set separator or header; to leave the row out, "
                f"pass skip_rows=[{number}]."
            )
        if len(cells) < width and any(labels[len(cells) :] if labels else [True]):
            short.append(number)
    if short:
        notes.append(f"Took the last cells of {rows_named(short)} as missing: they are not there.")
    return labels


def _columns(labels: list[str], body: list[Row], missing: object) -> list[Column]:
    marks = one_or_several("missing", missing)
    words = {names.key(mark) for mark in marks if isinstance(mark, str)}
    codes = {checks.number("missing", mark) for mark in marks if not isinstance(mark, str)}
    numbers, columns = [number for number, _ in body], []
    for j in range(max([len(labels), *(len(cells) for _, cells in body)])):
        cells = [at(row, j) for _, row in body]
        if marks:
            cells = [
                "NA" if names.key(as_text(cell)) in words or codes & set(readings(cell)) else cell
                for cell in cells
            ]
        label = labels[j] if j < len(labels) else ""
        if label or filled(cells):
            columns.append(Column(label or f"column {j + 1}", cells, numbers, bool(label)))
    return columns
