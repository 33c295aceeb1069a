"""Refuse a file that is too large before it fills the memory."""

MOST_CELLS = 2_000_000


class TooLargeError(ValueError):
    """The file is beyond a limit, whether or not it is sound."""


def require_few_cells(count: float) -> None:
    if count > MOST_CELLS:
        raise TooLargeError(f"The table has over {MOST_CELLS:,} cells, the most that can be read.")


def require_few_bytes(subject: str, size: int, most: int) -> None:
    if size > most:
        limit = f"the most that can be read is {most / 1e6:.0f} MB. Save only what you need, as CSV"
        raise TooLargeError(f"{subject} {round(size / 1e6, 1):,g} MB, and {limit}.")
