"""How small text files are read, and how numbers are printed."""

import codecs
import math
from pathlib import Path


def read_unicode(path: Path) -> str:
    """A file in UTF-8, or in UTF-16 with a byte-order mark, as Windows programs save it."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig")


def decimals_for(r: float) -> int:
    """Five decimals, or as many as show three digits of 1 − r."""
    return max(5, 2 - math.floor(math.log10(1 - r)))


def spell_flow(value: float | None) -> str:
    """Four significant digits, without an exponent."""
    if value is None:
        return ""
    if value == 0 or not 1e-7 < abs(value) < 1e13:
        return f"{value:.4g}"
    decimals = 3 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"
