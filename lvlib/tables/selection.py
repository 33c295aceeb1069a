"""Choose the rows of a time series: those that hold data, and belong to the chosen treatment."""

import reprlib
from collections.abc import Mapping

from lvlib.tables import names
from lvlib.tables.cells import Cell, as_text, is_missing, is_number, is_text, is_value, readings
from lvlib.tables.table import Column, Table, one_or_several, rows_named


def drop_annotations(table: Table) -> None:
    """Remove a row of units, totals and footnotes, and say so."""
    numeric = [column for column in table.columns if column.kind in ("numbers", "dates")]
    if not numeric:
        return
    rows = numeric[0].rows
    valued = [any(is_value(column.cells[i]) for column in numeric) for i in range(len(rows))]
    end = len(rows)
    while end and (not valued[end - 1] or _is_summary(table, end - 1)):
        end -= 1
    kept, dropped = [], []
    for i in range(len(rows)):
        # Several words in the middle of the numbers may head another table. Those are queried.
        words = sum(is_text(column.cells[i]) for column in numeric)
        if i < end and (valued[i] or (words > 1 and i > 0)):
            kept.append(i)
        else:
            dropped.append(rows[i])
    if dropped:
        table.notes.append(f"Passed over {rows_named(dropped)}, with units, totals or remarks.")
    table.keep(kept)


def _is_summary(table: Table, i: int) -> bool:
    cells = [column.cells[i] for column in table.columns]
    timed = any(is_value(c.cells[i]) for c in table.columns if c.is_one_of(names.TIME))
    if timed:
        return False
    # "Total pelts" is no time, but where there is no column of times it could be a species.
    openings = [names.words(c.texts[i])[:1] for c in table.columns if c.is_one_of(names.TIME)]
    return any(map(names.SUMMARY.intersection, openings)) or any(
        names.is_one_of(as_text(cell), names.SUMMARY) for cell in cells
    )


def select(table: Table, where: Mapping[str, object]) -> None:
    """Keep the rows in which each named column has the value, or one of the values, wanted."""
    if not isinstance(where, Mapping):
        raise TypeError(
            "where must be a dictionary, such as {'Treatment': 'Mixture'}, "
            f"but got {reprlib.repr(where)}."
        )
    for name in where:
        _require_labels(table.find("A key of where", name))
    for name, wanted in where.items():
        column, kept = table.find("A key of where", name), set()
        for value in one_or_several(f"where[{name!r}]", wanted):
            matches = {i for i, cell in enumerate(column.cells) if _matches(cell, value)}
            if not matches:
                raise ValueError(
                    f"where asks for {value!r} in the column {column.name!r}, which holds only "
                    f"{names.quoted(list(dict.fromkeys(column.texts)))}."
                )
            kept |= matches
        table.keep(sorted(kept))


def _matches(cell: Cell, value: object) -> bool:
    same_number = is_number(cell) and value is not None and value in readings(cell)
    return same_number or names.key(as_text(cell)) == names.key(str(value))


def _require_labels(column: Column) -> None:
    """Refuse labels that are written once for a block of rows: the rest would be lost."""
    labels = [text for text in column.texts if text]
    if "" in column.texts and len(set(labels)) == len(labels) and not is_missing(column.cells[0]):
        raise ValueError(
            f"{column.place(column.texts.index(''))} is empty, so where cannot tell if the row "
            "belongs with the one above. Unmerge the cells, and give every row its label."
        )
