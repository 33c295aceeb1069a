"""Open a file of any accepted kind, and return its cells."""

import os
import reprlib
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from lvlib.tables.cells import Row
from lvlib.tables.delimited import split_text
from lvlib.tables.encoding import WESTERN, decode
from lvlib.tables.workbook import MOST_CELLS, read_sheet

LARGEST_FILE = 10_000_000
FilePath = str | os.PathLike[str]


@dataclass
class Grid:
    """A file's cells, before any meaning is given to them."""

    rows: list[Row]
    notes: list[str]
    comments: dict[int, str] = field(default_factory=dict)
    separator: str | None = None
    """None for a workbook."""
    guessed_encoding: str | None = None

    def warn_if_garbled(self, names: list[str]) -> None:
        """A few words are not enough to tell, say, Greek from Russian."""
        doubtful = [name for name in names if not name.isascii()]
        if doubtful and self.guessed_encoding not in (None, WESTERN):
            warnings.warn(
                f"The file's code page was guessed to be {self.guessed_encoding}. If "
                f"{doubtful[0]!r} looks wrong, set encoding, or save the file as UTF-8.",
                UnicodeWarning,
                stacklevel=3,
            )


def read_grid(
    path: FilePath, sheet: str | None, separator: str | None, encoding: str | None
) -> Grid:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, but got {reprlib.repr(path)}.")
    if separator is not None and (
        not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'
    ):
        raise ValueError(f"separator must be one character, such as ';', but got {separator!r}.")
    if encoding is not None and not isinstance(encoding, str):
        raise TypeError(f"encoding must be a name, such as 'cp1252', but got {encoding!r}.")
    data = _contents(Path(path).expanduser())
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        return Grid(read_sheet(data, sheet, notes), notes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "The file is an old xls workbook, or has a password. Save it as xlsx or CSV."
        )
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the file is text, and has no sheets.")
    text, guess = decode(data, encoding)
    if guess:
        notes.append(f"Guessed the code page {guess}. If names look wrong, set encoding.")
    if max(text.count(mark) for mark in "\t;,\r\n") > MOST_CELLS:
        raise ValueError(f"The file has over {MOST_CELLS:,} cells, the most that can be read.")
    rows, comments, separator = split_text(text, separator)
    return Grid(rows, notes, comments, separator, guess)


def _contents(path: Path) -> bytes:
    if not path.exists():
        raise FileNotFoundError(
            f"There is no file {str(path)!r}. Python is in {str(Path.cwd())!r}."
        )
    if not path.is_file():
        raise ValueError(f"path must be a file, but {str(path)!r} is not.")
    if (size := path.stat().st_size) > LARGEST_FILE:
        raise ValueError(
            f"The file has {size / 1e6:,.1f} MB, and the most that can be read is "
            f"{LARGEST_FILE / 1e6:.0f} MB. Save only the rows and columns that you need."
        )
    return path.read_bytes()
