"""Read columns of numbers, deciding what their commas and points mean."""

import math
from collections.abc import Sequence

import numpy as np

from lvlib._checks import Array
from lvlib.tables import names
from lvlib.tables.cells import is_missing
from lvlib.tables.table import Column, Table

_MARKS = (".", ",")


def read_numbers(table: Table, columns: Sequence[Column], decimal: str | None) -> list[Array]:
    """Return each column's numbers, with NaN for a missing one."""
    if decimal not in (None, *_MARKS):
        raise ValueError(f"decimal must be '.' or ',', but got {decimal!r}.")
    in_each = [_marks_shown(column) for column in columns]
    in_all = set().union(*in_each)
    results, grouped = [], None
    for column, own in zip(columns, in_each, strict=True):
        shown = {decimal} if decimal else own or in_all or _presumed(column, table.separator)
        values = np.full(len(column.cells), np.nan)
        for i, (cell, (point, comma)) in enumerate(zip(column.cells, column.readings, strict=True)):
            if is_missing(cell):
                continue
            options = {".": point, ",": comma}
            possible = {v for m, v in options.items() if v is not None and decimal in (None, m)}
            if len(possible) == 2:
                if len(shown) != 1:
                    raise ValueError(
                        f"{column.place(i)} holds {cell!r}. Pass decimal='.' if that means "
                        f"{options['.']:g}, or decimal=',' if it means {options[',']:g}."
                    )
                chosen = options[next(iter(shown))]
                if chosen == max(possible, key=abs):
                    grouped = grouped or f"{cell!r} as {chosen:g}"
                possible &= {chosen}
            if not possible or not math.isfinite(value := possible.pop()):
                raise _not_a_number(column, i, decimal)
            values[i] = value
        results.append(values)
    if grouped and decimal is None:
        table.notes.append(f"Read {grouped}, going by the other numbers; decimal changes that.")
    return results


def _marks_shown(column: Column) -> set[str]:
    """Return the decimal marks of the cells that can be read in only one way."""
    return {
        "." if comma is None else ","
        for point, comma in column.readings
        if (point is None) != (comma is None)
    }


def _presumed(column: Column, separator: str | None) -> set[str]:
    """With nothing else to go by, 1.234 has a decimal point, unless there is reason for doubt."""
    texts = [cell for cell in column.cells if isinstance(cell, str)]
    whole = [text for text in texts if text.isdecimal()]
    # A program that pads 1.2 to 1.200 would not leave 95 bare.
    padded = any("." in text and text.endswith("0") for text in texts)
    grouped = any(len(text) == 3 or (padded and int(text) > 0) for text in whole)
    return set() if separator == ";" or grouped or any("," in text for text in texts) else {"."}


def _not_a_number(column: Column, i: int, decimal: str | None) -> ValueError:
    cell = column.cells[i]
    if str(cell).startswith("="):
        return ValueError(
            f"{column.place(i)} holds the formula {cell!r}, but not its result. "
            "Open the file in a spreadsheet program, and save it again."
        )
    if column.is_one_of(names.TIME):
        return ValueError(
            f"{column.place(i)} holds {cell!r}, which is not a time like the others. Write all "
            f"times as numbers or all as dates, or pass skip_rows=[{column.rows[i]}]."
        )
    reading = f" with decimal={decimal!r}" if decimal else ""
    return ValueError(
        f"{column.place(i)} holds {cell!r}, which is not a finite number{reading}. Correct it, "
        f"or pass missing=[{cell!r}] to treat it as missing, or skip_rows=[{column.rows[i]}]."
    )
