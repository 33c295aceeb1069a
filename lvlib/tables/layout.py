"""Find the columns of abundances, and tell the wide layout from the long."""

import re
from collections import Counter

import numpy as np

from lvlib.tables import names
from lvlib.tables.cells import Indices
from lvlib.tables.table import Column, Table, headed, listed, one_or_several

Layout = tuple[list[Column], list[str], Indices]
"""The columns of abundances; the species; and each value's place among them, or -1 if it is not
wanted, as ``[column, row]``."""


def abundance_columns(table: Table, clock: Column, times: Column) -> list[Column]:
    """Return the columns of numbers that neither their names nor their values rule out."""
    index = table.columns[0] if table.header_row and not table.columns[0].heading else None
    free = [c for c in table.of_kind("numbers") if not c.role and c is not index]
    counts = [c for c in free if not (names.is_bookkeeping(c.heading) or c.is_one_of(names.SPREAD))]
    if len(counts) > 1 and _numbers_the_rows(counts[0], table):
        del counts[0]
    if any(column.heading == names.POOLED for column in table.columns):
        return counts
    labels = [c for c in counts if _restates(c, times, clock) or _tells_series_apart(c, clock)]
    return [column for column in counts if column not in labels] or counts


def _numbers_the_rows(column: Column, table: Table) -> bool:
    """Whatever it is called, a column that counts 1, 2, 3 to the left of the time is an index."""
    roles, i = [c.role for c in table.columns], table.columns.index(column)
    counts_up = len(column.rows) > 2 and bool((np.diff(column.values) == 1).all())
    return "time" in roles and i < roles.index("time") and counts_up and column.all_match(r"\d+")


def _restates(column: Column, times: Column, clock: Column) -> bool:
    """Spot a second clock: one named as such, or one that counts the days between the dates."""
    named, dated = names.mentions_time(column.heading), clock.kind == "dates"
    if not (named or dated) or len(times.rows) != len(column.rows) or times.variety < 4 - named:
        return False
    t, x = (side.values - side.values[0] for side in (times, column))
    last = abs(t).argmax()
    tolerance = abs(x[last]) / 1e3
    return bool(x[last]) and np.allclose(x, t * x[last] / t[last] if named else t, atol=tolerance)


def _tells_series_apart(column: Column, clock: Column) -> bool:
    """Spot a label such as "Mouse", which has just one value for each run through the times."""
    whole = (column.values == column.values.round()).all()
    if not 1 < clock.variety < len(clock.rows) == len(column.rows) or not whole:
        return False
    runs = max(Counter(clock.data.tolist()).values())
    return column.variety == runs <= len(column.rows) / 3 and _identifies_rows(column, clock)


def _identifies_rows(column: Column, clock: Column) -> bool:
    return len(set(zip(clock.data, column.data, strict=False))) == len(column.rows)


def species_column(
    table: Table, clock: Column, counts: list[Column], insist: bool
) -> Column | None:
    """Return the column that names the species, if the layout is long."""
    rest = [c for c in table.of_kind("text", "numbers") if c.role != "time"]
    repeats = len(clock.rows) == len(table.rows) and clock.variety < len(table.rows)
    for column in rest:
        others = len(counts) - (column in counts)
        # "Name" may be the observer's, and "Series" or "Species 1" a column of abundances.
        coded = column.kind == "numbers" and (not others or re.search(r"\d", column.heading))
        if column.is_one_of(names.SPECIES) and column.origins is None and (insist or not coded):
            several = len(names.distinct(column.cells)) > 1
            certain = column.kind == "text" and names.words(column.heading) != ["name"]
            if insist or (repeats and several) or (certain and (others == 1 or several)):
                return column
    texts = [c for c in rest if c.kind == "text" and not c.is_one_of(names.BOOKKEEPING)]
    could_be_long = repeats and (insist or len(counts) == 1)
    telling = [column for column in texts if could_be_long and _identifies_rows(column, clock)]
    return telling[0] if len(telling) == 1 else None


def wide_layout(table: Table, counts: list[Column], species: object, pooled: bool) -> Layout:
    """If `pooled`, columns with one heading are replicates of one species."""
    if species is not None:
        columns = [table.find("species", name) for name in _some(species)]
        return columns, [c.name for c in columns], np.arange(len(columns))[:, None]
    parts = [column for column in counts if not column.is_one_of(names.SUMMARY)]
    columns = _require_some(parts if len(parts) > 1 else counts, table)
    headings = [column.heading or column.name for column in columns]
    if not pooled:
        apart = f"To keep them apart, pass species={[column.name for column in columns]}."
        pool = "To use them as replicates, pass repeats='keep', 'mean' or 'sum'."
        names.require_distinct(headings, f"{apart} {pool}")
    plain = [column.name for column in columns if not names.has_unit(column.heading)]
    mixed = any(names.is_measurement(column.heading) for column in table.columns)
    if len(columns) > 1 and plain and (mixed or len(plain) < len(columns)):
        table.notes.append(f"If not all of these are species, choose, as in species={plain[:8]}.")
    found = names.distinct(headings)
    return columns, found, names.places(headings, found)[:, None]


def long_layout(
    table: Table, counts: list[Column], labels: Column, species: object, chosen: str | None
) -> Layout:
    labels.refuse(labels.missing, "names no species. Fill it in.")
    found = names.distinct(labels.cells)
    if species is not None:
        found = [found[names.position("species", name, found)] for name in _some(species)]
    places = names.places(labels.cells, found)
    others = [column for column in counts if column is not labels]
    counts = _require_some(others, table) if chosen is None else [table.find("values_from", chosen)]
    likely = headed(counts, names.ABUNDANCE) or counts
    # Species may be measured in different ways, each in one column.
    columns: list[Column] = []
    sources = np.full(len(found), -1)
    for column in dict.fromkeys(likely + counts):
        has = places[~column.missing & (places >= 0)]
        if not columns or (has.size and (sources[has] < 0).all()):
            sources[has] = len(columns)
            columns.append(column)
        elif has.size and column in likely:
            names.require_one("values_from", [c.name for c in likely], "the abundances")
    table.notes.append(f"Took the species from {labels.name!r}, and values from {listed(columns)}.")
    if absent := [found[i] for i in np.flatnonzero(sources < 0)]:
        table.notes.append(f"There is no value there for {names.quoted(absent)}.")
    read = sources.clip(0)[places] == np.arange(len(columns))[:, None]
    return columns, found, np.where(read, places, -1)


def _some(species: object) -> list[object]:
    if not (wanted := one_or_several("species", species)):
        raise ValueError("species must name at least one species.")
    return wanted


def _require_some(counts: list[Column], table: Table) -> list[Column]:
    if not counts:
        raise table.lacks("looks like abundances", "Name them with species, or values_from.")
    named = [column.name for column in counts if column.heading]
    example = f", as in species={named}" if named else ""
    table.require_names(counts, f"list the columns to read with species{example}")
    return counts
