"""How small text files are read, and how numbers and lists are spelled."""

import codecs
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def read_unicode(path: Path) -> str:
    """A file in UTF-8, or in UTF-16 with a byte-order mark, as Windows programs save it."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig")


def format_flow(value: float | None) -> str:
    """Four significant digits, without an exponent."""
    if value is None:
        return ""
    if value == 0 or not 1e-7 < abs(value) < 1e13:
        return f"{value:.4g}"
    decimals = 3 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def format_period(years: float) -> str:
    return f"{years:.7g}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Iterable[Any], most: int = 8) -> str:
    """A list for a message, cut short if need be."""
    items = [str(item) for item in items]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def spans(years: Iterable[int]) -> str:
    """Years as `1950, 1961-1975`."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1][1:] = [year]
        else:
            runs.append([year])
    return ", ".join("-".join(map(str, run)) for run in runs)
