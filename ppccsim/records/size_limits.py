"""The limits on the size of an input. Each is checked before the work that it guards."""

from ppccsim._support.checks import InputError

LARGEST_FILE = 200_000_000
LONGEST_LINE = 1_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_CELLS = 50_000_000
MOST_SHEET_CELLS = 10_000_000  # this includes empty cells, which the workbook library stores


def check_bytes(size: int, subject: str = "it") -> None:
    if size > LARGEST_FILE:
        megabytes = LARGEST_FILE // 10**6
        raise InputError(f"{subject} is larger than the limit of {megabytes} MB; split it by site")


def check_table(rows: int, columns: int) -> None:
    for amount, limit, what in [
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ]:
        if amount > limit:
            advice = "split it, or delete what is not needed"
            raise InputError(f"it has {amount:,} {what}, and the limit is {limit:,}; {advice}")
