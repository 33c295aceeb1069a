"""Find the row that names the columns, among titles, comments and units."""

from dataclasses import dataclass

from lvlib.tables import names
from lvlib.tables.cells import Cell, Row, as_text, is_missing, is_number, is_text, is_value
from lvlib.tables.delimited import SPACES, WIDE_SPACES, split_lines
from lvlib.tables.source import Grid

_SAMPLE = 200  # rows
_CORNERS = names.SPECIES | names.TIME | names.LINK_END


@dataclass
class Header:
    names: list[str]
    """Empty if the file has no header."""
    rows: list[int]
    """The numbers of the rows that the names came from."""
    body: list[Row]


def at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def filled(cells: list[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def given_header(grid: Grid, rows: list[Row], number: int) -> Header:
    if number == 0:
        return Header([], [], rows)
    cells = dict(rows).get(number)
    if cells is None and number in grid.comments:
        cells = _resplit(grid.comments[number], grid.separator or ",")
    if cells is None:
        raise ValueError(f"header={number} was given, but that row is empty. Rows count from 1.")
    return Header(list(map(as_text, cells)), [number], [row for row in rows if row[0] > number])


def find_header(grid: Grid, rows: list[Row]) -> Header:
    """The header has text where the rows below it have numbers."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    width = max(map(len, sample))
    numeric = [j for j in range(width) if _holds_values([at(cells, j) for cells in sample])]
    if not numeric:
        return _header_of_words(grid, rows)
    usual = sorted(map(filled, sample))[len(sample) // 2]
    stop = next(
        (
            i
            for i, cells in enumerate(sample)
            if filled(cells) >= max(usual, 3) and all(is_value(at(cells, j)) for j in numeric)
        ),
        len(sample),
    )
    candidates = [i for i in range(stop) if _could_name(sample[i], numeric)]
    # Two complete rows in succession are data, and nothing after them is the header.
    for i in range(1, stop):
        if all(is_value(at(cells, j)) for cells in sample[i - 1 : i + 1] for j in numeric):
            candidates = [k for k in candidates if k < i] or candidates * (i < len(sample) / 2)
            break
    if not candidates:
        return _header_of_numbers(grid, rows, numeric, usual)

    def merit(i: int) -> tuple[int, bool, bool, bool, int, int]:
        labels = [as_text(cell) for cell in sample[i] if cell != ""]
        return (
            sum(is_text(at(sample[i], j)) for j in numeric),
            len(set(labels)) == len(labels),
            any(names.is_one_of(label, names.TIME) for label in labels),
            i + 1 < len(rows) and rows[i + 1][0] == rows[i][0] + 1,
            min(filled(sample[i][1:]), usual - 1),
            -i,
        )

    return _joined(rows, max(candidates, key=merit), numeric)


def _holds_values(cells: list[Cell]) -> bool:
    """Judge by what lies between the first value and the last, and so not by titles or footers."""
    values = [i for i, cell in enumerate(cells) if is_value(cell)]
    if not values:
        return False
    texts = sum(map(is_text, cells[values[0] :]))
    return len(values) > texts or (len(values) == texts and is_value(cells[-1]))


def _could_name(cells: list[Cell], numeric: list[int]) -> bool:
    labels = [at(cells, j) for j in numeric]
    enough = 2 * filled(labels) > len(labels) or (cells[0] == "" and filled(labels) > 0)
    return enough and not is_value(labels[0]) and any(map(is_text, labels))


def _joined(rows: list[Row], i: int, numeric: list[int]) -> Header:
    """Complete a header that is spread over two rows, as merged cells leave it."""

    def completes(other: int) -> bool:
        if not 0 <= other < len(rows) or abs(rows[other][0] - rows[i][0]) != 1:
            return False
        cells = rows[other][1]
        fills_a_gap = any(at(rows[i][1], j) == "" and is_text(at(cells, j)) for j in numeric)
        return fills_a_gap and filled(cells) > 1 and not any(map(is_value, cells))

    first, last = (i, i + 1) if completes(i + 1) else (i - 1, i) if completes(i - 1) else (i, i)
    upper, lower = rows[first][1], rows[last][1]
    labels = [
        as_text(at(lower, j)) or as_text(at(upper, j)) for j in range(max(len(upper), len(lower)))
    ]
    return Header(labels, [rows[first][0], rows[last][0]], rows[last + 1 :])


def _header_of_numbers(grid: Grid, rows: list[Row], numeric: list[int], usual: int) -> Header:
    """Look for a header of years or code numbers, or for one that is written as a comment."""
    valued = [i for i, (_, cells) in enumerate(rows[:_SAMPLE]) if any(map(is_value, cells))]
    start = next((i for i in valued if len(rows[i][1]) >= min(usual, 3)), valued[0])
    number, cells = rows[start]
    corner, *rest = map(as_text, cells[min(_margin(rows[start:]), len(cells) - 1) :])
    below = [as_text(at(cells, 0)) for _, cells in rows[start + 1 :]]
    whole = all(not is_number(label) or label.isdigit() for label in rest)
    if len(set(rest)) == len(rest) and (
        names.is_one_of(corner, _CORNERS)
        or (corner == "" and (whole or numeric[0] > 0))
        or (is_text(corner) and rest == below)
    ):
        return Header(list(map(as_text, cells)), [number], rows[start + 1 :])

    above = grid.comments | {n: " ".join(map(as_text, cells)) for n, cells in rows[:start]}
    if last := max((n for n in above if n < number), default=0):
        width = max(len(cells) for _, cells in rows[start : start + _SAMPLE])
        for separator in (grid.separator or ",", ",", WIDE_SPACES, SPACES):
            labels = list(map(as_text, _resplit(above[last], separator)))
            # Any sentence splits at its spaces, so there a header must show that it is one.
            timed = any(names.is_one_of(label, names.TIME) for label in labels)
            if len(labels) == width and (timed or separator != SPACES):
                return Header(labels, [last], rows[start:])
    return Header([], [], rows[start:])


def _margin(rows: list[Row]) -> int:
    """Count the empty columns to the left of the table."""
    return min(next(j for j, cell in enumerate(cells) if cell != "") for _, cells in rows)


def _header_of_words(grid: Grid, rows: list[Row]) -> Header:
    """In a table with no numbers, only the words themselves can mark a header."""
    start = next((i for i, (_, cells) in enumerate(rows) if filled(cells) > 1), 0)
    number, cells = rows[start]
    labels = list(map(as_text, cells))
    known = any(names.is_one_of(label, _CORNERS) for label in labels)
    if known or is_missing(labels[0]) or start == len(rows) - 1:
        return given_header(grid, rows, number)
    raise ValueError(
        f"The file has no column of numbers, and row {number} ({names.quoted(labels, 3)}) may or "
        f"may not name the columns. Pass header={number} if it does, or header=0 if not."
    )


def _resplit(line: str, separator: str) -> list[Cell]:
    try:
        return next(split_lines([line.lstrip("#% ")], separator))[1]
    except ValueError:
        return []
