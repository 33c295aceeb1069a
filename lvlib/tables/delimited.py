"""Split text into rows and cells."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from lvlib.tables.cells import SAMPLE, is_date, is_number, tidy
from lvlib.tables.table import Keywords, Rows, Table, from_rows

SPACED = SPACES, WIDE_SPACES = " ", "  "
_COMMENT = re.compile(r"\s*(?:#(?!N/?A\b)|```)")
_REMARK = re.compile(r"^(?=.*# )([\d\s.,;eE+/:-]*\d)\s+# .*")  # after a row of numbers
_WORD = {
    SPACES: re.compile(r"\"[^\"]*\"|'[^']*'(?!\S)|[^ \t]+"),
    WIDE_SPACES: re.compile(r"\"[^\"]*\"|[^ \t]+(?: [^ \t]+)*"),
}


def split_text(text: str, given: Keywords) -> Table:
    lines, separator = text.split("\n"), given.separator
    if declared := re.fullmatch(r"\"?sep=(.)\"?\W*", lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    comments = {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}
    lines = ["" if n in comments else _REMARK.sub(r"\1", line) for n, line in enumerate(lines, 1)]
    sample = list(islice(filter(str.strip, lines), SAMPLE))
    separator = separator or _choose(sample)
    rows = [(number, row) for number, row in _split_lines(lines, separator) if row]
    # R's write.table quotes the rows' names, and writes no heading over them.
    quoted = len(rows) >= len(sample) > 1 and all(line.startswith('"') for line in sample)
    if quoted and len(top := rows[0][1]) > 1 and all(len(r) == len(top) + 1 for _, r in rows[1:]):
        top.insert(0, "")
    table = from_rows(rows, given)
    return replace(table, comments=table.comments | comments, separator=separator)


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, or none if it is only a part of a cell that has several lines."""
    with suppress(ValueError):
        return list(map(tidy, dict(_split_lines([line], separator))[1]))
    return []


def _split_lines(lines: list[str], separator: str) -> Rows:
    if separator in _WORD:
        yield from enumerate(map(_WORD[separator].findall, lines), 1)
        return
    # The extra line ends up inside a cell only if a quote was left open.
    ended = map("{}\n".format, chain(lines, [f"0{separator}" * 2]))
    reader, number = csv.reader(ended, delimiter=separator, skipinitialspace=True), 1
    with suppress(csv.Error):
        for cells in reader:
            if number > len(lines):
                return
            if reader.line_num > len(lines) or _swallows_rows(cells, separator):
                break
            yield number, cells
            number = reader.line_num + 1
    raise ValueError(f'Row {number} opens a quotation mark (") and does not close it.')


def _swallows_rows(cells: list[str], separator: str) -> bool:
    lines = [s for c in cells if "\n" in c for s in c.split("\n")[1:] if separator in s]
    return any(is_number(cell.strip()) for line in lines for cell in line.split(separator))


def _clean_digits(row: list[str]) -> int:
    """Count the digits in the cells that are one number or one date."""
    clean = [c for c in row if is_number(c) or (is_date(c) and not re.search(r"[;|]|,\S", c))]
    return sum(map(str.isdigit, "".join(clean))) if len(row) > 1 else 0


def _choose(lines: list[str]) -> str:
    """Return the separator that leaves the most digits in cells that are clean numbers."""
    separators = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
    splits = {s: [split_line(line, s) for line in lines] for s in separators}
    widths = {s: Counter(len(row) for row in rows if len(row) > 1) for s, rows in splits.items()}
    digits = {s: sum(map(_clean_digits, rows)) for s, rows in splits.items()}
    padded = re.search("  |\t", "".join(lines))
    aligned = padded and len(widths[SPACES]) > 1 == len(widths[WIDE_SPACES])
    spaced = WIDE_SPACES if aligned and 2 * digits[WIDE_SPACES] >= digits[SPACES] else SPACES
    marks = [s for s in "\t;|," if widths[s].total() > 1 and 5 * digits[s] >= digits[spaced]]
    if "," in marks and digits[spaced] >= digits[","] > 0:
        words = [word for row in splits[SPACES] for word in row if "," in word]
        if all(is_number(word) and not word.endswith(",") for word in words):
            marks.remove(",")  # every comma is inside a number
    if not marks:
        several = widths[spaced].total() > max(1, len(lines) / 3)
        return spaced if several else max(";,\t", key=lambda s: widths[s].total())
    best = max(marks, key=lambda s: (digits[s], widths[s].total()))
    padded_with_tabs = len(widths["\t"]) > 1 == len(widths[spaced]) and all(
        len(a) >= len(b) for a, b in zip(splits["\t"], splits[spaced], strict=False)
    )
    return spaced if best == "\t" and padded_with_tabs else best
