"""Turn a file's bytes into text."""

import re
from contextlib import suppress

WESTERN = "cp1252"
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950)] + ["mac_roman"]
# What Western European text does not have: rare signs, a capital or a sign inside a word, or a
# run of accented letters.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÿœŒ\xa0°µ±²³ªº«»‘’“”„–—…€£§©®·•‰]|[a-z][À-ÖØ-Þ]|[a-z][²³£«][a-z]|[À-ÿ]{3}"
)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode(WESTERN, "replace") for b in range(128, 256)}


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its code page if that had to be guessed."""
    encoding = encoding or _declared(data)
    try:
        text, guess = (data.decode(encoding), None) if encoding else _guessed(data)
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"encoding={encoding!r} fails: {error}. Try encoding='cp1252'.") from None
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4000])) > 4 + len(text[:4000]) / 20:
        raise ValueError("The file is not a table of text. Save it as CSV or xlsx.")
    return text, guess


def _declared(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(name)):
            return name
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guessed(data: bytes) -> tuple[str, str | None]:
    """Try UTF-8, then code pages. Digits are the same in all, so only names are at stake."""
    with suppress(UnicodeError):
        return data.decode("utf-8"), None
    # This also mends a UTF-8 file in which a few letters were typed in a Western code page.
    text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if _NOT_WESTERN.search(text):  # the detector is unreliable on a few Western words
        from charset_normalizer import from_bytes

        cells = dict.fromkeys(re.findall(rb"[^,;\t\r\n]+", data))
        sample = b" ".join(cell for cell in cells if not cell.isascii())
        sample = (sample + b" ") * (1 + 100 // len(sample))  # it judges language only at length
        for match in from_bytes(sample[:20_000], cp_isolation=_CODE_PAGES, threshold=0.5):
            with suppress(UnicodeError):
                return data.decode(match.encoding), match.encoding
    return text, WESTERN
