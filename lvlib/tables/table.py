"""The table that every source becomes, and that each step of reading then refines."""

import re
import reprlib
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lvlib._checks import Array
from lvlib.tables import names
from lvlib.tables.cells import MISSING, Cells, Indices, Mask, each, kind_of, readings, tidy, written
from lvlib.tables.limits import require_few_cells

Rows = Iterable[tuple[int, list[str]]]
"""Each row's number in the file, and its cells."""


class Keywords(NamedTuple):
    """What was passed to either reader about the file itself."""

    decimal: str | None
    missing: Any
    ignore_text: bool
    skip_rows: Any
    header: int | None
    sheet: str | None
    separator: str | None
    encoding: str | None


@dataclass(eq=False)
class Column:
    name: str
    """Unlike the heading, this is never empty, and no other column has it."""
    heading: str
    data: Cells
    """Strings, or an array of floats if pandas has read the column."""
    rows: Indices
    origins: Cells | None = None
    """If this was not one column of the file, the names of those that its cells stood in."""
    role: str = ""
    """Empty while it may hold abundances. Otherwise "time", or "spare" for anything else."""
    block: int = 0
    """Which times are its own, in a table that has several columns of them."""

    def place(self, i: int) -> str:
        name = self.name if self.origins is None else self.origins[i]
        return f"Row {self.rows[i]}" + (f", column {name!r}" if name else "")

    def fault(self, i: int, fault: str) -> ValueError:
        """Return the error for a cell. In `fault`, {} stands for what it holds."""
        return ValueError(f"{self.place(i)} {fault.replace('{}', repr(self.cells[i]), 1)}")

    def doubt(self, i: int, keyword: str, meanings: dict[str, str]) -> ValueError:
        """Return the error for a cell whose meaning depends on the value of a keyword."""
        options = (f"{keyword}={value!r} if that means {text}" for value, text in meanings.items())
        return self.fault(i, f"holds {{}}. Pass {', or '.join(options)}.")

    def refuse(self, faulty: Mask, fault: str) -> None:
        """Raise for the first faulty cell, if there is one, and offer to leave out a few rows."""
        if rows := self.rows[faulty].tolist():
            if self.origins is None and len(rows) <= 20 and not faulty.all():
                fault += f" To leave out {rows_named(rows)}, pass skip_rows={rows}."
            raise self.fault(int(faulty.argmax()), fault)

    def take(self, kept: Mask) -> "Column":
        origins = None if self.origins is None else self.origins[kept]
        return replace(self, data=self.data[kept], rows=self.rows[kept], origins=origins)

    def rewritten(self, cells: list[str] | Cells) -> "Column":
        return replace(self, data=np.array(cells, object))

    def is_one_of(self, vocabulary: frozenset[str]) -> bool:
        return names.is_one_of(self.heading, vocabulary)

    def all_match(self, pattern: str) -> bool:
        return all(map(re.compile(pattern).fullmatch, map(written, self.data)))

    def holds(self, value: object) -> Mask:
        """Say which cells hold a number, however it is written, or a word, in any letter case."""
        same = each(names.key, self.cells, object) == names.key(written(value))
        return np.asarray(same | (isinstance(value, Real) and (self.readings == value).any(axis=0)))

    @cached_property
    def cells(self) -> Cells:
        return each(written, self.data, object) if self.data.dtype == float else self.data

    @cached_property
    def missing(self) -> Mask:
        if self.data.dtype == float:
            return np.isnan(self.data)
        return np.fromiter(map(MISSING.__contains__, map(str.casefold, self.data)), bool)

    @cached_property
    def readings(self) -> Array:
        """The values if the decimal mark is a point, and if it is a comma: ``[mark, row]``."""
        if self.data.dtype == float:
            return np.array([self.data, self.data])
        return np.fromiter(map(readings, self.data), (float, 2)).T

    @cached_property
    def values(self) -> Array:
        """The numbers by either decimal mark: good enough to put them in order."""
        point, comma = self.readings
        return np.array(np.where(np.isnan(point), comma, point))

    @cached_property
    def variety(self) -> int:
        return len(np.unique(self.data) if self.data.dtype == float else set(self.data.tolist()))

    @cached_property
    def kind(self) -> str:
        present = self.data[~self.missing]
        return "numbers" if present.size and present.dtype == float else kind_of(present)


@dataclass
class Table:
    columns: list[Column]
    """These have no names until the header has been found."""
    lengths: dict[int, int]
    """How many cells each row had before it was padded, by its number in the file."""
    comments: dict[int, str]
    given: Keywords
    notes: list[str] = field(default_factory=list)
    header_row: int = 0
    """0 if there is none."""
    separator: str | None = None
    """None unless the source is text."""
    doubtful_encoding: str | None = None

    @property
    def rows(self) -> Indices:
        return self.columns[0].rows

    def grid(self) -> Cells:
        """Return a copy of all the cells, ``[row, column]``."""
        return np.column_stack([column.cells for column in self.columns])

    def row(self, i: int) -> list[str]:
        return [column.cells[i] for column in self.columns[: self.lengths[self.rows[i]]]]

    def find(self, argument: str, name: object) -> Column:
        return self.columns[names.position(argument, name, [c.name for c in self.columns])]

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def keep(self, kept: Mask) -> None:
        if not kept.any():
            below = f" below its header, row {self.header_row}" if self.header_row else ""
            raise ValueError(f"The file has no rows of data{below}.")
        if not kept.all():
            self.columns = [column.take(kept) for column in self.columns]

    def pass_over(self, dropped: Mask, why: str = "with units, totals or remarks") -> None:
        if dropped.any():
            self.notes.append(f"Passed over {rows_named(self.rows[dropped])}, {why}.")
            self.keep(~dropped)

    def note_left_out(self, used: Iterable[Column | None]) -> list[Column]:
        """Return the columns that are neither used nor times, and say that they were left out."""
        kept = set(used)
        if unused := [c for c in self.columns if c not in kept and c.role != "time"]:
            self.notes.append(f"Left out the column{'s' * (len(unused) > 1)} {listed(unused)}.")
        return unused

    def lacks(self, what: str, advice: str) -> ValueError:
        return ValueError(f"None of the columns {listed(self.columns)} {what}. {advice}")

    def require_names(self, columns: Iterable[Column], advice: str) -> None:
        for column in (c for c in columns if self.header_row and not c.heading):
            fault = f"holds {{}}, but the column has no name. Give it one, or {advice}."
            raise column.fault(int(column.missing.argmin()), fault)

    def warn_if_garbled(self, labels: list[str]) -> None:
        """A few words are not enough to tell, say, Greek from Russian."""
        if self.doubtful_encoding and (odd := [label for label in labels if not label.isascii()]):
            guess = f"The file's code page was guessed to be {self.doubtful_encoding}."
            advice = f"If {odd[0]!r} looks wrong, set encoding, or save the file as UTF-8."
            warnings.warn(f"{guess} {advice}", UnicodeWarning, stacklevel=3)


def from_rows(rows: Rows, given: Keywords) -> Table:
    """Tidy the cells, pad short rows, and set aside those that are blank or only a comment."""
    filled, comments = {}, {}
    for number, raw in rows:
        row = list(map(tidy, raw))
        if any(row[:1]) and row[0][0] == "#" and not any(row[1:]) and row[0].lower() not in MISSING:
            comments[number] = row[0]  # a spreadsheet has put quotes round it
        elif any(row):
            filled[number] = row
    lengths, numbers = {n: len(row) for n, row in filled.items()}, np.array(list(filled), int)
    if not filled:
        raise ValueError("The file has no rows of data.")
    require_few_cells(len(filled) * max(lengths.values()) / 2)  # padding costs less than cells
    padded = zip_longest(*filled.values(), fillvalue="")
    columns = [Column("", "", np.array(cells, object), numbers) for cells in padded]
    return Table(columns, lengths, comments, given)


def give_role(role: str, columns: Iterable[Column]) -> None:
    for column in columns:
        column.role = role


def numbered_apart(columns: list[Column]) -> list[Column]:
    """Call the second column that is headed "Day" "Day #2", so that a keyword can name it."""
    seen: Counter[str] = Counter()
    for column in columns:
        seen[column.name] += 1
        column.name += f" #{seen[column.name]}" * (seen[column.name] > 1)
    return columns


def one_or_several(argument: str, value: object) -> list[object]:
    if isinstance(value, dict | bytes):
        raise TypeError(f"{argument} must be one value or a list, but got {reprlib.repr(value)}.")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def headed(columns: Iterable[Column], vocabulary: frozenset[str]) -> list[Column]:
    return [column for column in columns if column.is_one_of(vocabulary)]


def listed(columns: Iterable[Column]) -> str:
    return names.quoted([column.name for column in columns])


def rows_named(numbers: Indices | list[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {names.quoted(list(map(int, numbers)), 6)}"


def described(summary: str, values: Array, notes: Iterable[str]) -> str:
    """Return what a reader's result prints."""
    missing = np.count_nonzero(np.isnan(values))
    return "\n".join([summary + (f", with {missing} missing" if missing else ""), *notes])
