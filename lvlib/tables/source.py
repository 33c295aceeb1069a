"""Take a table from wherever it is: a file, an upload, pasted text or a DataFrame."""

import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lvlib.tables.body import Mend, cut_out_body
from lvlib.tables.bulk import read_in_bulk
from lvlib.tables.cells import written
from lvlib.tables.delimited import split_text
from lvlib.tables.encoding import WESTERN, decode
from lvlib.tables.limits import require_few_bytes, require_few_cells
from lvlib.tables.table import Keywords, Table, from_rows
from lvlib.tables.workbook import OLD_WORKBOOK, ZIP, read_sheet

if TYPE_CHECKING:
    import pandas as pd

LARGEST_FILE = 10_000_000
Source: TypeAlias = Any
"""A path, text, bytes, an open file, an upload or a DataFrame. Widgets have no types to name."""


def read_table(source: Source, given: Keywords, mend: Mend | None = None) -> Table:
    """Return the named columns of the table, without what surrounds it."""
    import pandas as pd

    if given.separator not in [None, *str(given.separator).strip('"\r\n')]:
        raise ValueError(f"separator must be one character, but got {given.separator!r}.")
    if not isinstance(given.encoding, str | None):
        raise TypeError(f"encoding must be a name, such as 'cp1252', but got {given.encoding!r}.")
    data = pd.DataFrame(source) if isinstance(source, pd.DataFrame | pd.Series) else _read(source)
    if isinstance(data, bytes) and data.startswith((ZIP, OLD_WORKBOOK)):
        return cut_out_body(read_sheet(data, given), mend)
    if given.sheet is not None:
        raise ValueError(f"sheet={given.sheet!r} was given, but this table has no sheets.")
    if isinstance(data, pd.DataFrame):
        return cut_out_body(_from_frame(data, given), mend)
    text, guess = decode(data, given.encoding) if isinstance(data, bytes) else (data, None)
    text = text.replace("\ufeff", "").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    require_few_cells(max(map(text.count, "\t;,\n")))
    table = (not mend and read_in_bulk(text, given)) or cut_out_body(split_text(text, given), mend)
    if guess:
        table.doubtful_encoding = None if guess == WESTERN else guess
        table.notes.insert(0, f"Guessed the code page {guess}. If names look wrong, set encoding.")
    return table


def is_numbering(labels: "pd.Index[Any]") -> bool:
    """Say whether these are the 0, 1, 2 that pandas supplies when it is given no labels."""
    return labels.name is None and labels.tolist() == list(range(len(labels)))


def _from_frame(frame: "pd.DataFrame", given: Keywords) -> Table:
    """Lay a frame out as `to_csv` would, with its headings in row 1."""
    require_few_cells(frame.size)
    if not is_numbering(frame.index):
        frame = frame.reset_index(names=[*map(written, frame.index.names)], allow_duplicates=True)
    headed = not is_numbering(frame.columns)
    headings = [" ".join(map(written, c if isinstance(c, tuple) else [c])) for c in frame.columns]
    body = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [headings] * headed + [list(map(written, row)) for row in body]
    given = given._replace(header=int(headed)) if given.header is None else given
    return from_rows(enumerate(rows, 1), given)


def _read(source: Source) -> str | bytes:
    source = _uploaded(source)
    if isinstance(source, bytes | bytearray | memoryview):
        data: str | bytes = bytes(source)
    elif isinstance(source, str) and ("\n" in source.strip() or "\r" in source.strip()):
        data = source
    elif isinstance(source, str | os.PathLike):
        data = _read_path(os.path.expanduser(source))
    elif hasattr(source, "read"):
        if getattr(source, "seekable", bool)():
            source.seek(0)  # it may have just been written, or read by a first attempt
        try:
            data = source.read(LARGEST_FILE + 1)
        except UnicodeError:
            raise ValueError("The file was opened in the wrong encoding. Use mode 'rb'.") from None
    else:
        kinds = "the name of a file, an open file, an upload, bytes, lines of text or a DataFrame"
        raise TypeError(f"path must be {kinds}, but got {reprlib.repr(source)}.")
    require_few_bytes("The file has at least", len(data), LARGEST_FILE)
    return data


def _read_path(path: str) -> bytes:
    if not os.path.exists(path):
        raise FileNotFoundError(
            f"There is no file {path[:200]!r}. Python is in {os.getcwd()!r}. To paste a table "
            "instead, put it between triple quotes, with each row on a line of its own."
        )
    if not os.path.isfile(path):
        raise ValueError(f"path must be a file, but {path!r} is not.")
    require_few_bytes("The file has", os.path.getsize(path), LARGEST_FILE)
    return Path(path).read_bytes()


def _uploaded(source: Source) -> Source:
    """Return the contents of a FileUpload, of its value, or of one of the files in that."""
    source = source.value if hasattr(source, "accept") else source
    # ipywidgets 8 lists the files, and ipywidgets 7 keeps them by name.
    files = dict(enumerate(source)) if isinstance(source, tuple | list) else source
    if isinstance(files, Mapping) and all(isinstance(file, Mapping) for file in files.values()):
        if not (keys := list(files)):
            raise ValueError("No file has been uploaded. Choose one, and then run this cell again.")
        if len(keys) > 1:
            raise ValueError(f"There are {len(keys)} files. Pick one: upload.value[{keys[0]!r}].")
        source = files[keys[0]]
    return source.get("content", source) if isinstance(source, Mapping) else source
