"""Let pandas read a long file, once its first rows have shown the form of the rest."""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lvlib.tables import names
from lvlib.tables.body import cut_out_body
from lvlib.tables.cells import MISSING, PLAIN, SAMPLE, each, tidy
from lvlib.tables.delimited import split_text
from lvlib.tables.numbers import marks_shown
from lvlib.tables.table import Keywords, Table

_SPELLINGS = [case(mark) for mark in MISSING for case in (str.lower, str.upper)] + ["NaN"]


def read_in_bulk(text: str, given: Keywords) -> Table | None:
    """Whatever is irregular sends the whole file the slow way, which explains it."""
    *lines, rest = text.split("\n", 2 * SAMPLE)
    with suppress(ValueError):
        if "\n" in rest and np.size(given.skip_rows) == np.size(given.missing) == 0:
            return _completed(cut_out_body(split_text("\n".join(lines), given)), text)
    return None


def _completed(head: Table, text: str) -> Table:
    """Give the columns all their rows, or raise a ValueError if pandas might misread any."""
    import pandas as pd

    start, separator, width = int(head.rows[0]), str(head.separator), len(head.columns)
    body = text.split("\n", start - 1)[-1].rstrip("\n")
    rows = np.arange(start, start + body.count("\n") + 1)
    marks = set().union({head.given.decimal or ""}, *map(marks_shown, head.columns)) - {""}
    if (
        (separator.isspace() and separator != "\t")
        or len(head.rows) < SAMPLE
        or any(n != start + i or head.lengths[n] != width for i, n in enumerate(head.rows))
        or body.count(separator) != len(rows) * (width - 1)
        or any(sign in body for sign in ("#", "\0", f"\n{separator}"))
        or len(marks) > 1
        or (not marks and "." in body)
    ):
        raise ValueError("The rows are irregular.")
    # Under these headings, 11.2020 is not the number 11.202.
    numeric = {c for c in head.of_kind("numbers") if not c.is_one_of(names.MONTH | names.DATE)}
    frame = pd.read_csv(
        io.BytesIO(body.encode()),
        sep=separator,
        names=[c.name for c in head.columns],
        dtype={c.name: float if c in numeric else object for c in head.columns},
        na_values={c.name: _SPELLINGS for c in numeric},
        keep_default_na=False,
        skipinitialspace=True,
        decimal=min(marks, default="."),
        # Before 3.1, pandas gets the last digits wrong unless it is asked not to.
        float_precision="round_trip" if pd.__version__.startswith(("2.", "3.0.")) else None,
    ).set_axis(rows)  # which raises if a line was not one row
    data = {c: frame[c.name].to_numpy() for c in head.columns}
    untidy = [c for c in data if c not in numeric and not PLAIN.fullmatch(" ".join(data[c]))]
    data |= {column: each(tidy, data[column], object) for column in untidy}
    return replace(head, columns=[replace(c, data=x, rows=rows) for c, x in data.items()])
