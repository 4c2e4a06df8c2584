"""What reading gives: one site's values, with an account of them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.text import count, quoted, spans

if TYPE_CHECKING:
    import pandas as pd

Step = Literal["day", "month", "year", "none"]


@dataclass(frozen=True, eq=False)
class Record:
    """One site's values, from `read_records`, with an account of how they were read.

    Attributes
    ----------
    site, source, column : str
        The site, and the file and column that its values came from.
    flows : pandas.Series
        In time order, indexed by day, by a month's first day, by year, or else by position.
    step : {"day", "month", "year", "none"}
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
    is_other_quantity: bool = field(default=False, repr=False)
    """The column is said to hold something other than flows."""
    _has_non_detects: bool = field(default=False, repr=False)
    """The file could be read only because a low threshold let non-detects stand as zeros."""
    hints: dict[str, Any] = field(default_factory=dict, repr=False)
    """Those that the user gave."""
    year_start: int | None = field(default=None, repr=False)
    """The first month, where the file has a row for each year."""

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


def left_out_by_reason(left_out: dict[int, str]) -> dict[str, str]:
    reasons = dict.fromkeys(left_out.values())
    return {why: spans(year for year in left_out if left_out[year] == why) for why in reasons}
