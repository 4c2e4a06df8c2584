"""The reading of small text files, and the formatting of numbers and lists for messages."""

import codecs
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def read_unicode(path: Path) -> str:
    """Read a file in UTF-8, or in the UTF-16 with a byte-order mark that Windows programs save."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig")


def format_4_digits(value: float | None) -> str:
    """Format a number to four significant digits, with no exponent unless it is extreme."""
    if value is None:
        return ""
    if value == 0 or not 1e-7 < abs(value) < 1e13:
        return f"{value:.4g}"
    decimals = 3 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def format_7_digits(value: float) -> str:
    return f"{value:.7g}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def brief_list(items: Iterable[Any], most: int = 8) -> str:
    """Join the first `most` items with commas, and count the rest, as in "a, b and 3 more"."""
    items = [str(item) for item in items]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def format_years(years: Iterable[int]) -> str:
    """Format years with each consecutive run as a range, as in `1950, 1961-1975`."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1][1:] = [year]
        else:
            runs.append([year])
    return ", ".join("-".join(map(str, run)) for run in runs)


def percent_range(ends: tuple[float, float]) -> str:
    """Return a range of shares as text, such as "4.6% to 5.3%"."""
    decimals = 1 if 0.02 <= ends[0] <= ends[1] <= 0.98 else 2
    return " to ".join(f"{end:.{decimals}%}" for end in ends)
