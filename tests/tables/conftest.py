import pytest
from openpyxl import Workbook


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as they are, or a dictionary of sheets as a workbook."""

    def save(contents, encoding="utf-8"):
        path = tmp_path / "table"
        if isinstance(contents, dict):
            book = Workbook()
            book.remove(book.active)
            for title, rows in contents.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(contents if isinstance(contents, bytes) else contents.encode(encoding))
        return path

    return save
