"""How large an input may be. Each limit is checked before the work that it guards."""

from ppccsim._support.checks import InputError

LARGEST_FILE = 200_000_000
LONGEST_LINE = 1_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_CELLS = 50_000_000
MOST_SHEET_CELLS = 10_000_000  # a workbook's reader holds even the empty ones


def check_bytes(size: int, subject: str = "it") -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{subject} is larger than the limit of {LARGEST_FILE // 10**6} MB; split it by site"
        )


def check_table(rows: int, columns: int) -> None:
    for amount, limit, what in [
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ]:
        if amount > limit:
            raise InputError(
                f"it has {amount:,} {what}, and the limit is {limit:,}; "
                "split it, or delete what is not needed"
            )
