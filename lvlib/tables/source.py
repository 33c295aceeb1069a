"""Take a table from wherever it is: a file, an upload, pasted text or a DataFrame."""

import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lvlib.tables.cells import written
from lvlib.tables.delimited import split_text
from lvlib.tables.encoding import decode
from lvlib.tables.table import Table, from_rows, require_few_cells
from lvlib.tables.workbook import OLD_WORKBOOK, ZIP, read_sheet

if TYPE_CHECKING:
    import pandas as pd

LARGEST_FILE = 10_000_000
Source: TypeAlias = Any
"""A path, text, bytes, an open file, an upload or a DataFrame. Widgets have no types to name."""


def read_cells(
    source: Source, header: int | None, sheet: str | None, separator: str | None, encoding: object
) -> tuple[Table, int | None]:
    """Return the cells, and the row of the header if it is known."""
    import pandas as pd

    one_character = isinstance(separator, str) and len(separator) == 1
    if separator is not None and not (one_character and separator not in '"\r\n'):
        raise ValueError(f"separator must be one character, such as ';', but got {separator!r}.")
    if not isinstance(encoding, str | None):
        raise TypeError(f"encoding must be a name, such as 'cp1252', but got {encoding!r}.")
    data = pd.DataFrame(source) if isinstance(source, pd.DataFrame | pd.Series) else _read(source)
    if isinstance(data, bytes) and data.startswith((ZIP, OLD_WORKBOOK)):
        return read_sheet(data, sheet), header
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is no workbook, and has no sheets.")
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, header)
    text, guess = decode(data, encoding) if isinstance(data, bytes) else (data, None)
    table = split_text(text.replace("\ufeff", ""), separator, abridge=True)
    if guess:
        table.guessed_encoding = guess
        table.notes.append(f"Guessed the code page {guess}. If names look wrong, set encoding.")
    return table, header


def is_numbering(labels: "pd.Index[Any]") -> bool:
    """Say whether these are the 0, 1, 2 that pandas supplies when it is given no labels."""
    return labels.name is None and labels.tolist() == list(range(len(labels)))


def _from_frame(frame: "pd.DataFrame", header: int | None) -> tuple[Table, int]:
    """Lay a frame out as `to_csv` would, with its headings in row 1."""
    require_few_cells(frame.size)
    indexed = not is_numbering(frame.index)
    headed = indexed or not is_numbering(frame.columns)
    labels = [*(frame.index.names if indexed else []), *frame.columns]
    frame = frame.reset_index(drop=not indexed, allow_duplicates=True)
    headings = [" ".join(map(written, c if isinstance(c, tuple) else [c])) for c in labels]
    body = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [headings] * headed + [list(map(written, row)) for row in body]
    return from_rows(enumerate(rows, 1)), int(headed) if header is None else header


def _read(source: Source) -> str | bytes:
    source = _uploaded(source)
    if isinstance(source, bytes | bytearray | memoryview):
        data: str | bytes = bytes(source)
    elif isinstance(source, str) and ("\n" in source.strip() or "\r" in source.strip()):
        data = source
    elif isinstance(source, str | os.PathLike):
        data = _existing(os.path.expanduser(source)).read_bytes()
    elif hasattr(source, "read"):
        if getattr(source, "seekable", bool)():
            source.seek(0)  # it may have just been written, or read by a first attempt
        try:
            data = source.read(LARGEST_FILE + 1)
        except UnicodeError:
            raise ValueError("The file was opened in the wrong encoding. Use mode 'rb'.") from None
    else:
        raise TypeError(
            "path must be the name of a file, an open file, an upload, bytes, lines of text or a "
            f"DataFrame, but got {reprlib.repr(source)}."
        )
    _require_small(len(data), "at least ")
    return data


def _uploaded(source: Source) -> Source:
    """Return the contents of a FileUpload, of its value, or of one of the files in that."""
    source = source.value if hasattr(source, "accept") else source
    # ipywidgets 8 lists the files, and ipywidgets 7 keeps them by name.
    files = dict(enumerate(source)) if isinstance(source, tuple | list) else source
    if isinstance(files, Mapping) and all(_is_uploaded_file(file) for file in files.values()):
        if not files:
            raise ValueError("No file has been uploaded. Choose one, and then run this cell again.")
        chosen, *others = files
        if others:
            raise ValueError(f"There are {len(files)} files. Pick one: upload.value[{chosen!r}].")
        source = files[chosen]
    return source["content"] if _is_uploaded_file(source) else source


def _is_uploaded_file(value: object) -> bool:
    return isinstance(value, Mapping) and "content" in value


def _existing(path: str) -> Path:
    if not os.path.exists(path):
        raise FileNotFoundError(
            f"There is no file {path[:200]!r}. Python is in {os.getcwd()!r}. To paste a table "
            "instead, put it between triple quotes, with each row on a line of its own."
        )
    if not os.path.isfile(path):
        raise ValueError(f"path must be a file, but {path!r} is not.")
    _require_small(os.path.getsize(path))
    return Path(path)


def _require_small(size: int, bound: str = "") -> None:
    if size > LARGEST_FILE:
        raise ValueError(
            f"The file has {bound}{size / 1e6:,.1f} MB, and the most that can be read is "
            f"{LARGEST_FILE / 1e6:.0f} MB. Save only the rows and columns that you need."
        )
