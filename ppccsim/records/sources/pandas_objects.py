"""Converts typed cells, from a pandas object, a list or a workbook, into rows of text."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from ppccsim._support.checks import InputError
from ppccsim.records import size_limits
from ppccsim.records.rows import Rows
from ppccsim.records.sources.delimited_text import is_comment


def from_pandas(data: Any) -> Rows:
    try:
        if isinstance(data, pd.Series) and data.name is None:
            data = data.rename("value")
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError("it must be a path, a pandas object or a list of numbers") from None
    size_limits.check_table(*frame.shape)
    index_counts_rows = frame.index.dtype.kind in "iu" and (frame.index < 1000).any()
    labels = frame.index.names if frame.index.name or not index_counts_rows else []
    header = [name or "" for name in labels]
    is_unnamed = 0 in list(frame.columns)
    for name in frame:
        header.append(f"column {name + 1}" if is_unnamed and isinstance(name, int) else name)
    frame = frame.reset_index(drop=not labels, allow_duplicates=True)
    rows = as_rows(chain([header], frame.to_numpy(dtype=object, na_value="")), first_line=0)
    return replace(rows, headed=len(rows) > 0 and rows.lines[0] == 0)


def as_rows(table: Iterable[Sequence[Any]], first_line: int = 1) -> Rows:
    comments: list[str] = []

    def filled() -> Iterator[tuple[int, list[str]]]:
        for line, typed in enumerate(table, start=first_line):
            row = list(map(_text, typed))
            if row and is_comment(row[0]):
                comments.append(row[0])
            elif any(row):
                yield line, row

    return Rows.of(filled(), comments=comments)


def _text(cell: Any) -> str:
    """Return a cell as text. Non-integers use exponent form, whose decimal mark is unambiguous."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else f"{cell:.16e}"
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell).strip()
