"""Decide which column holds the times, and read it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from lvlib._checks import Array
from lvlib.tables import names
from lvlib.tables.cells import MONTHS, is_missing, is_number
from lvlib.tables.dates import ORDERS, clock_hours, read_dates
from lvlib.tables.table import Column, Table

_SERIAL_DATES = 10_000, 80_000  # a spreadsheet's numbers for the days from 1927 to 2119
# In a column of months or dates these are not numbers: 11.2023 and 202311.
_MONTH_AND_YEAR = re.compile(r"(?:0?[1-9]|1[012])\.(?:1[6-9]|20)\d\d")
_YEAR_AND_MONTH = re.compile(r"(?:1[6-9]|20)\d\d(?:0[1-9]|1[012])")


@dataclass
class Clock:
    """The cells that give each row's time, and all the columns that are about time."""

    column: Column
    sources: list[Column]


def time_columns(table: Table, time: str | None) -> list[Column]:
    """Return the columns that may hold the times."""
    filled = [column for column in table.columns if column.kind != "empty"]
    found = [c for c in filled if c.is_one_of(names.TIME) or c.kind == "dates"]
    if time is not None:
        return [table.find("time", time)]
    found = found or [c for c in filled if c.named and _mentions_time(c.name)]
    if found:
        return found
    first = next((c for c in filled if c.kind == "numbers" and not _is_index(c, filled)), None)
    if first is None or not _looks_like_times(first):
        listed = [column.name for column in table.columns]
        raise ValueError(
            f"None of the columns {names.quoted(listed)} is clearly the time. Name it, as in "
            f"time={(first or table.columns[0]).name!r}. For a matrix, use lv.read_matrix."
        )
    table.notes.append(f"Took {first.name!r} for the time; time changes that.")
    return [first]


def _mentions_time(heading: str) -> bool:
    """Accept "Sampling day", but not a rate such as "Eggs per day" or "Eggs/day"."""
    before_rate = re.split(r"/|[ _](?:per|pro|par)[ _]", heading.lower())[0]
    return not names.TIME.isdisjoint(names.words(before_rate))


def _is_index(column: Column, columns: list[Column]) -> bool:
    """Say whether to pass over a column, because it numbers the rows and the times follow it."""
    later = [c for c in columns[columns.index(column) + 1 :] if c.kind == "numbers"]
    if column.is_one_of(names.BOOKKEEPING):
        return any(map(_looks_like_times, later))
    if column.named or not any(other.named for other in columns) or _are_years(_rough(column)):
        return False
    following = next((c for c in later if not c.is_one_of(names.BOOKKEEPING)), None)
    return following is not None and _looks_like_times(following)


def _are_years(values: Array) -> bool:
    return bool(((values > 1600) & (values < 2100)).all())


def _looks_like_times(column: Column) -> bool:
    values = _rough(column)
    values = values[np.isfinite(values)]
    gaps = np.diff(np.unique(values))
    if gaps.size < 1:
        return False
    even = gaps.size > 1 and np.allclose(gaps, gaps[0], rtol=0.02)
    rising = (np.diff(values) > 0).all() and (not column.named or values[0] == 0)
    # Counts too may lie between 1600 and 2100, but not so close together.
    return bool(even or rising or (_are_years(values) and np.median(gaps) <= 10))


def _rough(column: Column) -> Array:
    """Return the numbers, by either decimal mark: good enough to put them in order."""
    pairs = column.readings
    return np.array([comma if point is None else point for point, comma in pairs], dtype=float)


def choose_clock(table: Table, candidates: list[Column]) -> Clock:
    """Join a date that is spread over columns, or choose among columns that tell the same time."""
    merged = _join_clock(_join_calendar(candidates))
    best = max(merged, key=lambda c: (len(set(c.cells)), c.kind == "numbers"))
    for other in merged:
        if other is not best and not _in_step(best, other):
            raise ValueError(
                f"The columns {best.name!r} and {other.name!r} could each be the time, and they "
                f"disagree. Choose one, as in time={best.name!r}, and list with "
                "species the columns that belong to it. If they are parts of one time, such as "
                "a day and an hour, combine them in the file."
            )
    if len(merged) > 1:
        others = names.quoted([column.name for column in merged if column is not best])
        table.notes.append(f"Took {best.name!r} for the time, and not {others}; time changes that.")
    return Clock(best, candidates)


def _join_calendar(columns: list[Column]) -> list[Column]:
    year, month, day = (
        next((c for c in columns if c.is_one_of(unit) and c.kind != "dates"), None)
        for unit in (names.YEAR, names.MONTH, names.DAY)
    )
    if year is None or month is None:
        return columns
    months = [str(MONTHS.get(names.key(m), m)) for m in month.texts]
    if not all(m.isdigit() and int(m) <= 12 for m in months):
        return columns  # months since the start, perhaps
    days = day.texts if day else ["1"] * len(months)
    dates = [f"{y}/{m}/{d}" for y, m, d in zip(year.texts, months, days, strict=True)]
    return [replace(year, cells=list(dates)), *(c for c in columns if c not in (year, month, day))]


def _join_clock(columns: list[Column]) -> list[Column]:
    clocks = [c for c in columns if _is_clock(c)]
    dates = [c for c in columns if c.kind == "dates" and c not in clocks]
    if len(clocks) != 1 or len(dates) != 1 or any(map(clock_hours, dates[0].texts)):
        return columns
    moments = [f"{d} {c}" for d, c in zip(dates[0].texts, clocks[0].texts, strict=True)]
    return [
        replace(dates[0], cells=list(moments)),
        *(c for c in columns if c not in clocks + dates),
    ]


def _is_clock(column: Column) -> bool:
    return all(re.match(r"\d+:", text) and clock_hours(text) is not None for text in column.texts)


def _in_step(best: Column, other: Column) -> bool:
    """Say whether `other` only follows `best`, as a year follows a date."""
    # Two columns called "Day" belong to two tables, set side by side.
    twins = names.TIME & set(names.words(best.name)) & set(names.words(other.name))
    if twins and best.cells != other.cells:
        return False
    if len(set(zip(best.cells, other.cells, strict=True))) > len(set(best.cells)):
        return False
    if best.kind != "numbers" or other.kind != "numbers":
        return True
    return not (np.diff(_rough(other)[np.argsort(_rough(best))]) < 0).any()


def special_times(column: Column, order: str | None) -> tuple[Array, str] | Column:
    """Return times that are not plain numbers with their name, or else the column of numbers."""
    if order not in (None, *ORDERS):
        raise ValueError(f"date_order must be one of {ORDERS}, but got {order!r}.")
    texts = column.texts
    if _is_clock(column):
        return _durations(column), f"{column.name}, in hours"
    winters = [re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", text) for text in texts]
    if all(w and (int(w[1]) + 1) % 100 == int(w[2]) % 100 for w in winters):
        return replace(column, cells=[text[:4] for text in texts])
    if column.is_one_of(names.MONTH | names.DATE) and (months := _as_months(column)):
        return read_dates(replace(column, cells=list(months)), order)
    if column.is_one_of(names.DATE):
        _require_years(column)
    compact = all(re.fullmatch(r"(1[6-9]|20)\d\d[01]\d[0-3]\d", text) for text in texts)
    if column.kind == "dates" or compact:
        return read_dates(column, order)
    values = _rough(column)
    if (
        column.is_one_of(names.DATE)
        and ((values > _SERIAL_DATES[0]) & (values < _SERIAL_DATES[1])).all()
    ):
        first = np.datetime64("1899-12-30") + int(values.min())
        return values - int(values.min()), f"days since {first}"
    # "Day 3" and "12 h" are numbers, if every row has the same word.
    parts = [re.fullmatch(r"([^\W\d_]*)[ _]?(-?\d[\d.,]*) ?([^\W\d_]*)", text) for text in texts]
    if all(parts) and len({(p[1].lower(), p[3].lower().rstrip("s")) for p in parts if p}) == 1:
        bare = [
            p[2] if p and not is_number(c) else c for p, c in zip(parts, column.cells, strict=True)
        ]
        return replace(column, cells=bare)
    return column


def _as_months(column: Column) -> list[str] | None:
    """Rewrite months such as 11.2023, 202311 and Nov-23 so that they can only be dates."""
    texts = column.texts
    if all(map(_MONTH_AND_YEAR.fullmatch, texts)):
        return texts
    if all(map(_YEAR_AND_MONTH.fullmatch, texts)):
        return [f"{text[:4]}/{text[4:]}" for text in texts]
    # Under "Date", Nov-23 could be a day.
    short = all(re.fullmatch(r"[^\W\d]+\.?[- ]\d\d", text) for text in texts)
    named = short and all(names.words(text)[0] in MONTHS for text in texts)
    return [f"1 {text}" for text in texts] if named and column.is_one_of(names.MONTH) else None


def _require_years(column: Column) -> None:
    """Refuse 08.05 for the 8th of May, which would pass for a number and be put out of order."""
    yearless = r"(?:[0-2]?\d|3[01])\.(?:0[1-9]|1[012])\.?|\d\d?[-.] ?[^\W\d]{3,}"
    if column.kind != "dates" and all(re.fullmatch(yearless, text) for text in column.texts):
        raise ValueError(
            f"{column.place(0)} holds {column.texts[0]!r}, which looks like a date with no year. "
            "Write it as in 2024-01-31. If the times are plain numbers, head the column 'Time'."
        )


def _durations(column: Column) -> Array:
    hours = np.array([clock_hours(text) for text in column.texts], dtype=float)
    # Stacked series go back to their start. A clock that passes midnight goes back further.
    back = np.flatnonzero((np.diff(hours) < -12) & (hours[1:] < hours[0]))
    if back.size and hours.max() < 24:
        raise ValueError(
            f"{column.place(back[0] + 1)} holds {column.cells[back[0] + 1]!r}, which may be on the "
            "next day. Add a column of dates, or give the hours since the start."
        )
    return hours


def require_times(column: Column) -> None:
    for i, cell in enumerate(column.cells):
        if is_missing(cell):
            raise ValueError(
                f"{column.place(i)} has no time, but the row has data. Fill it in, or pass "
                f"skip_rows=[{column.rows[i]}]."
            )
