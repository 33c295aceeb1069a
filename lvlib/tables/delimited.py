"""Split text into rows and cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from lvlib.tables.cells import Row, is_date, is_number, tidy

SPACES, WIDE_SPACES = " ", "  "
_SAMPLE = 300  # lines
_COMMENT = re.compile(r"\s*(?:#(?!N/?A\b)|```)")
_COMMENT_AFTER_NUMBERS = re.compile(r"^([\d\s.,;eE+/:-]*\d)\s+# .*")
_WORD = {
    SPACES: re.compile(r"\"[^\"]*\"|'[^']*'(?!\S)|[^ \t]+"),
    WIDE_SPACES: re.compile(r"\"[^\"]*\"|[^ \t]+(?: [^ \t]+)*"),
}


def split_text(text: str, separator: str | None) -> tuple[list[Row], dict[int, str], str]:
    """Return the rows, the comments by their row numbers, and the separator."""
    lines = re.split(r"\r\n|\r|\n", text.removesuffix("\x1a"))
    if declared := re.fullmatch(r"\"?sep=(.)\"?\W*", lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    comments = {}
    for i, line in enumerate(lines):
        if _COMMENT.match(line):
            comments[i + 1], lines[i] = line, ""
        elif "# " in line:
            lines[i] = _COMMENT_AFTER_NUMBERS.sub(r"\1", line)
    separator = _head_row_names(lines, separator) or separator
    separator = separator or _choose(list(islice(filter(str.strip, lines), _SAMPLE)))
    return list(split_lines(lines, separator)), comments, separator


def _head_row_names(lines: list[str], separator: str | None) -> str | None:
    """Add the heading that R's write.table omits over its row names, and return the separator."""
    used = [i for i, line in enumerate(lines) if line.strip()][:_SAMPLE]
    heading = len(used) > 1 and re.fullmatch(
        r'"[^"]*"([ \t;,])(?:"[^"]*"\1)*"[^"]*"', lines[used[0]]
    )
    if not heading or separator not in (None, mark := heading[1]):
        return None
    if not all(re.match(f'"[^"]+"{mark}', lines[i]) for i in used[1:]):
        return None
    width, *widths = (len(cells) for _, cells in split_lines([lines[i] for i in used], mark))
    if set(widths) != {width + 1}:
        return None
    lines[used[0]] = f'""{mark}{lines[used[0]]}'
    return mark


def split_lines(lines: list[str], separator: str) -> Iterator[Row]:
    if separator in _WORD:
        for number, line in enumerate(lines, 1):
            yield number, [tidy(word) for word in _WORD[separator].findall(line)]
        return
    # The extra line ends up inside a cell only if a quote was left open.
    ended = (f"{line}\n" for line in [*lines, f"0{separator}" * 2])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    while (number := reader.line_num + 1) <= len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            raise _open_quote(number) from None
        swallowed = [line for cell in cells for line in cell.split("\n")[1:]]
        if reader.line_num > len(lines) or any(_is_row(line, separator) for line in swallowed):
            raise _open_quote(number)
        yield number, [tidy(cell) for cell in cells]


def _is_row(line: str, separator: str) -> bool:
    cells = line.split(separator)
    return len(cells) > 1 and any(is_number(cell.strip()) for cell in cells)


def _open_quote(row: int) -> ValueError:
    return ValueError(f'Row {row} opens a quotation mark (") and does not close it.')


def _clean_digits(row: list[str]) -> int:
    """Count the digits in the cells that are one number or one date."""
    clean = [c for c in row if is_number(c) or (is_date(c) and not re.search(r"[;|]|,\S", c))]
    return sum(map(str.isdigit, "".join(clean))) if len(row) > 1 else 0


def _choose(lines: list[str]) -> str:
    """Return the separator that leaves the most digits in cells that are clean numbers."""
    splits: dict[str, list[list[str]]] = {}
    for separator in ("\t", ";", "|", ",", SPACES, WIDE_SPACES):
        splits[separator] = []
        for line in lines:
            with suppress(ValueError):  # one line of a cell that has several
                splits[separator] += [list(map(str, r)) for _, r in split_lines([line], separator)]
    widths = {s: Counter(len(row) for row in rows if len(row) > 1) for s, rows in splits.items()}
    digits = {s: sum(map(_clean_digits, rows)) for s, rows in splits.items()}
    spaced = WIDE_SPACES if len(widths[SPACES]) > 1 == len(widths[WIDE_SPACES]) else SPACES
    spaced = spaced if 2 * digits[spaced] >= digits[SPACES] else SPACES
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
