"""What reading takes, what it passes along, and what it gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import InputError, choose

if TYPE_CHECKING:
    import pandas as pd

Step = Literal["day", "year", "none"]


@dataclass(frozen=True)
class Hints:
    """What a user may say to settle an ambiguous file. docs/records.md describes each."""

    column: str | int | None = None
    site: str | None = None
    wide: bool | None = False
    """Each column of numbers is a site. None means: if there are at least three."""
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: Sequence[str | float] = ()
    duplicates: str | None = None
    limits: bool = False
    """Read censored values as such. Any of the three below implies it."""
    censored: str | None = None
    side: str | None = None
    count: str | int | None = None

    def __post_init__(self) -> None:
        if any(hint is not None for hint in (self.censored, self.side, self.count)):
            object.__setattr__(self, "limits", True)
        for name, known in [
            ("decimal", [".", ","]),
            ("date_order", ["dmy", "mdy", "ymd"]),
            ("duplicates", ["first", "last", "mean"]),
        ]:
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, choose(value, known, name.replace("_", " ")))
        if isinstance(self.missing, str | int | float):
            object.__setattr__(self, "missing", [self.missing])
        if self.separator is not None:
            words = {"tab": "\t", "\\t": "\t", "space": " ", "none": ""}
            object.__setattr__(self, "separator", words.get(self.separator, self.separator))
            if len(self.separator) > 1 or self.separator in ('"', "\r", "\n"):
                raise InputError("a separator is one character, or the word tab, space or none")


@dataclass(frozen=True, eq=False)
class Rows:
    """Cells of text, before anything is known of their meaning."""

    cells: list[list[str]]
    lines: list[int]
    """Where each row is in the file, for messages."""
    separator: str | None = None
    """None if the cells never were delimited text."""
    comments: list[str] = field(default_factory=list)
    unfinished: bool = False
    """The last row has no line ending."""
    headed: bool = False
    """The first row is known to be the header, and the rest to be data."""


@dataclass(frozen=True, eq=False)
class Record:
    """One site's values, from `read_records`, with an account of how they were read.

    Attributes
    ----------
    site, source, column : str
        The site, and the file and column that its values came from.
    flows : pandas.Series
        In time order, indexed by day, by year, or by position if undated.
    step : {"day", "year", "none"}
    name : str
        The station's, if the file gives it.
    peaks : bool
        The file says that these are annual peaks.
    left_out : dict
        The years that have no value, and why.
    notes : list of str
    censored, side
        If some of the `flows` are limits: which, and the side. Pass them on to `ppcc_test`.

    Examples
    --------
    >>> (record,) = ppccsim.read_records("examples/american_river_annual_runoff.csv").values()
    >>> print(record)
    Site american_river_annual_runoff: 76 values of column 'runoff_kaf', from 1905 to 1980
    """

    site: str
    flows: "pd.Series[float]" = field(repr=False)
    step: Step
    source: str
    column: str
    name: str = ""
    peaks: bool = False
    left_out: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    censored: NDArray[np.bool_] | None = field(default=None, repr=False)
    side: str | None = None

    def __str__(self) -> str:
        text = f"Site {self.site}: {count(len(self.flows), 'value')} of {column_name(self)}"
        if self.step != "none" and len(self.flows):
            text += ", from {} to {}".format(*self.flows.index[[0, -1]].astype(str))
        return "\n  ".join([text, *account(self)])


def account(record: Record) -> list[str]:
    """The notes, and what was left out and why."""
    reasons = left_out_by_reason(record.left_out).items()
    return record.notes + [f"left out {years}: {why}" for why, years in reasons]


def column_name(record: Record) -> str:
    return (
        record.column if record.column.startswith("column ") else f"column {quoted(record.column)}"
    )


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


def left_out_by_reason(left_out: dict[int, str]) -> dict[str, str]:
    reasons = dict.fromkeys(left_out.values())
    return {why: spans(year for year in left_out if left_out[year] == why) for why in reasons}
