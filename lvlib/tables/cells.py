"""What a single cell can be: missing, a number, a date or text."""

import re
import unicodedata
from functools import lru_cache

Cell = str | float
"""A float is a number that a spreadsheet stored as one, and needs no reading."""
Row = tuple[int, list[Cell]]
"""A row's number in the file, and its cells."""

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "nd", "n.d.", "missing"]
) | frozenset(["-", "--", "–", "—", ".", "?", "k.a.", "k. a.", "#nv"])
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u202a-\u202e]")
_QUOTED = re.compile(r"'([^']*)'|\"([^\"]*)\"|[“„]([^“”]*)[”“]|‘([^‘’]*)’")
_PLAIN = re.compile(r"[-.0-9]*")  # most cells, which need no tidying
_SIGNS = str.maketrans("−–－．，＋’", "---.,+'")
_MONTH_NAMES = (
    "jan january januar janv janvier",
    "feb february februar févr février",
    "mar march mär mrz märz mars",
    "apr april avr avril",
    "may mai",
    "jun june juni juin",
    "jul july juli juil juillet",
    "aug august août",
    "sep sept september septembre",
    "oct october okt oktober octobre",
    "nov november novembre",
    "dec december dez dezember déc décembre",
)
MONTHS = {name: i for i, spellings in enumerate(_MONTH_NAMES, 1) for name in spellings.split()}
"""Each month's number, by its names in English, German and French."""
_MONTH = f"(?:{'|'.join(MONTHS)})"
WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? "
_DATE = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{2,4}}|\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}|\d+:\d\d"
    rf"|(?:{WEEKDAY})?(?:\d\d?\w{{0,2}}[-/. ]*)?{_MONTH}[-/., ]+\d",
    re.IGNORECASE,
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|(?!0)\d{{1,3}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WITH_POINT, _WITH_COMMA = _number_pattern(".", ","), _number_pattern(",", ".")


def tidy(text: str) -> str:
    """Remove padding, quotes and characters that cannot be seen."""
    if _PLAIN.fullmatch(text):
        return text
    text = " ".join(_CONTROLS.sub("", unicodedata.normalize("NFC", text)).split())
    inner = _QUOTED.fullmatch(text)
    return inner[inner.lastindex or 0].strip() if inner else text


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


@lru_cache(maxsize=4096)
def readings(cell: Cell) -> tuple[float | None, float | None]:
    """Return the cell's value if the decimal mark is a point, and if it is a comma."""
    if not isinstance(cell, str):
        return cell, cell
    text = cell.translate(_SIGNS)
    bare = text.replace(" ", "").replace("'", "")
    return (
        float(bare.replace(",", "")) if _WITH_POINT.fullmatch(text) else None,
        float(bare.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None,
    )


def is_number(cell: Cell) -> bool:
    return readings(cell) != (None, None)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.match(cell)) and not is_number(cell)


def is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_value(cell)
