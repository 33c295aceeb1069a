"""Tell the wide, long and sideways layouts apart, and find the columns of abundances."""

import re
from dataclasses import dataclass

from lvlib.tables import names
from lvlib.tables.cells import is_missing, is_value
from lvlib.tables.table import Column, Table, one_or_several


@dataclass
class Layout:
    values: list[Column]
    labels: Column | None = None
    """In the long layout, the species of each row."""


def turn_upright(table: Table) -> None:
    """If the times run along the header and each row is a species, exchange rows and columns."""
    timed = [c for c in table.columns if c.named and _is_a_time(c.name)]
    others = [c for c in table.columns if c not in timed]
    labels = [c for c in others if c.kind == "text"]
    if (
        len(timed) < 2
        or not labels
        or any(c.kind in ("numbers", "dates") and c.is_one_of(names.TIME) for c in others)
    ):
        return
    label = next((c for c in labels if c.is_one_of(names.SPECIES)), labels[0])
    table.note_left_out([label, *timed])
    table.notes.append("Read the times from the header, and a species from each row.")
    headings, count = [column.name for column in timed], len(timed)
    time = label.name if label.is_one_of(names.TIME) else "time"
    table.columns = [Column(time, list(headings), [table.header_row] * count, True, headings)] + [
        Column(
            name or f"row {row}", [c.cells[i] for c in timed], [row] * count, bool(name), headings
        )
        for i, (name, row) in enumerate(zip(label.texts, label.rows, strict=True))
    ]


def _is_a_time(heading: str) -> bool:
    """Accept 1990, "Day 3", and "X1990", which is R's name for a column headed by a year."""
    worded = re.fullmatch(r"([^\W\d_]{2,})[ _]?\d+", heading)
    if worded and names.is_one_of(worded[1], names.TIME):
        return True
    return is_value(heading) or bool(re.fullmatch(r"X[12]\d{3}", heading))


def find_layout(
    table: Table,
    times: list[Column],
    species: object,
    names_from: str | None,
    values_from: str | None,
    selectors: list[Column],
) -> Layout:
    """The `selectors` are the columns by which rows were chosen, and so hold no abundances."""
    rest = [column for column in table.columns if column not in times]
    labels = None if names_from is None else table.find("names_from", names_from)
    counts = [
        c
        for c in rest
        if c.kind == "numbers" and c not in (labels, *selectors) and not _is_spare(c, table)
    ]
    if len(counts) > 1 and _numbers_the_rows(counts[0], table, times):
        del counts[0]
    labels = labels or _species_column(rest, counts, times, values_from is not None)
    if labels is None:
        if values_from is not None:
            raise ValueError(
                "values_from was given, so name the column of species with names_from."
            )
        if species is not None:
            return Layout(
                [table.find("species", name) for name in one_or_several("species", species)]
            )
        parts = [c for c in counts if not c.is_one_of(names.SUMMARY)]
        return Layout(_all_species(parts if len(parts) > 1 else counts, table))

    for i, cell in enumerate(labels.cells):
        if is_missing(cell):
            raise ValueError(
                f"{labels.place(i)} names no species. Fill it in, or pass "
                f"skip_rows=[{labels.rows[i]}]."
            )
    if values_from is not None:
        return Layout([table.find("values_from", values_from)], labels)
    counts = _all_species([column for column in counts if column is not labels], table)
    likely = [column for column in counts if column.is_one_of(names.ABUNDANCE)] or counts
    if len(likely) > 1:
        raise ValueError(
            f"The column {labels.name!r} names the species, but any of "
            f"{names.quoted([c.name for c in likely])} could hold their abundances. "
            f"Choose one, as in values_from={likely[0].name!r}."
        )
    return Layout(likely, labels)


def _is_spare(column: Column, table: Table) -> bool:
    """Row numbers, plot numbers and the like are not abundances."""
    index = column is table.columns[0] and not column.named and table.header_row > 0
    if index or column.headings is not None:
        return index
    ending = names.BOOKKEEPING_ENDS.intersection(names.words(column.name)[-1:])
    return bool(ending) or column.is_one_of(names.BOOKKEEPING | names.TIME | names.SPREAD)


def _numbers_the_rows(column: Column, table: Table, times: list[Column]) -> bool:
    """Whatever it is called, a column that counts 1, 2, 3 to the left of the time is an index."""
    if len(column.cells) < 3 or table.columns.index(column) > table.columns.index(times[0]):
        return False
    numbers = [int(text) for text in column.texts if text.isdecimal()]
    return bool(numbers) and numbers == list(range(numbers[0], numbers[0] + len(column.cells)))


def _species_column(
    rest: list[Column], counts: list[Column], times: list[Column], insist: bool
) -> Column | None:
    moments = list(zip(*(column.cells for column in times), strict=True))
    repeated = len(set(moments)) < len(moments)
    for column in rest:
        if column.is_one_of(names.SPECIES) and column.headings is None and column.kind != "empty":
            alone = len([c for c in counts if c is not column]) == 1
            several = len(set(map(names.key, column.texts))) > 1
            # "Name" may be the observer's, and "Series" a column of numbers.
            certain = column.kind == "text" and not column.is_one_of(frozenset(["name"]))
            if insist or (repeated and several) or (certain and (alone or several)):
                return column
    if not repeated or not (insist or len(counts) == 1):
        return None
    telling = [
        column
        for column in rest
        if column.kind == "text"
        and not column.is_one_of(names.BOOKKEEPING)
        and len(set(zip(moments, column.cells, strict=True))) == len(moments)
    ]
    return telling[0] if len(telling) == 1 else None


def _all_species(counts: list[Column], table: Table) -> list[Column]:
    if not counts:
        raise ValueError(
            f"None of the columns {names.quoted([c.name for c in table.columns])} looks like "
            "abundances beside the time. Name those that are with species, or values_from."
        )
    seen: dict[str, Column] = {}
    for column in counts:
        if not column.named and table.header_row:
            i = next(i for i, cell in enumerate(column.cells) if not is_missing(cell))
            raise ValueError(
                f"Row {column.rows[i]} holds {column.texts[i]!r} in {column.name}, which has no "
                "name. Give it one, or list the columns to read with species."
            )
        if (earlier := seen.setdefault(names.key(column.name), column)) is not column:
            place = f"Row {table.header_row} has two columns"
            if column.headings:
                place = f"Rows {earlier.rows[0]} and {column.rows[0]} are both"
            advice = "choose with where" if column.headings else "list only others with species"
            raise ValueError(f"{place} called {column.name!r}. Rename one, or {advice}.")
    return counts
