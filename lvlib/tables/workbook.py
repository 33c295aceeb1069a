"""Read one sheet of an xlsx workbook."""

import datetime
import io
import warnings
import zipfile
from contextlib import closing

from lvlib.tables.cells import Cell, Row, is_number, tidy
from lvlib.tables.names import position, quoted

LARGEST_UNPACKED = 50_000_000
MOST_CELLS = 2_000_000
_UNREADABLE = "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."


def read_sheet(data: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise ValueError(_UNREADABLE) from None
    if unpacked > LARGEST_UNPACKED:
        raise ValueError(
            f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, and the most that can be read is "
            f"{LARGEST_UNPACKED / 1e6:.0f} MB. Save the sheet that you need as CSV."
        )
    sheets = _sheets(data, formulas=False)
    if sheet is None:
        filled = [name for name, rows in sheets.items() if rows] or list(sheets)
        filled = [name for name in filled if _has_numbers(sheets[name])] or filled
        if len(filled) > 1:
            raise ValueError(
                f"The workbook has tables on the sheets {quoted(filled)}. "
                f"Choose one, as in sheet={filled[0]!r}."
            )
        sheet = filled[0]
        if sum(map(bool, sheets.values())) > 1:
            notes.append(f"Read the sheet {sheet!r}, the only one with a table of numbers.")
    name = list(sheets)[position("sheet", sheet, list(sheets))]
    # A formula that was never calculated has no value, and must not pass for an empty cell.
    values = sheets[name]
    for number, formulas in _sheets(data, formulas=True)[name].items():
        row = values.setdefault(number, [])
        row += [None] * (len(formulas) - len(row))
        row[:] = [f if v is None else v for v, f in zip(row, formulas, strict=True)]
    return [(number, [_cell(value) for value in values[number]]) for number in sorted(values)]


def _has_numbers(rows: dict[int, list[object]]) -> bool:
    return sum(any(is_number(_cell(value)) for value in row) for row in rows.values()) > 1


def _sheets(data: bytes, *, formulas: bool) -> dict[str, dict[int, list[object]]]:
    """Return each sheet's rows that are not empty, by their numbers."""
    from openpyxl import load_workbook

    sheets: dict[str, dict[int, list[object]]] = {}
    cells = 0
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and other things we never use
            closing(
                load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
            ) as book,
        ):
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                rows = sheets[sheet.title] = {}
                for number, row in enumerate(sheet.iter_rows(), 1):
                    if (cells := cells + len(row)) > MOST_CELLS:
                        break
                    # A formula whose result is empty text is marked as holding text.
                    values = [
                        "" if c.value is None and c.data_type == "str" else c.value for c in row
                    ]
                    if any(value is not None for value in values):
                        rows[number] = list(values)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(_UNREADABLE) from error
    if cells > MOST_CELLS:
        raise ValueError(f"The workbook has over {MOST_CELLS:,} cells, the most that can be read.")
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else tidy(str(value)).removesuffix(" 00:00:00")
