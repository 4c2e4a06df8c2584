"""The result of reading: one site's values, with notes on how they were read."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.text import count, format_years, quoted

if TYPE_CHECKING:
    import pandas as pd

Step = Literal["day", "month", "year", "none"]


@dataclass(frozen=True, eq=False)
class Record:
    """One site's values, from `read_records`, with notes on how they were read.

    Attributes
    ----------
    site : str
        The identifier of the site or group.
    flows : pandas.Series
        The values in time order, indexed by day, by a month's first day, by year, or by position.
    step : {"day", "month", "year", "none"}
        The time step between the values.
    source : str
        The file that the values came from.
    column : str
        The column that the values came from.
    name : str
        The station's name, if the file gives it.
    peaks : bool
        Whether the file says that the values are annual peaks.
    left_out : dict
        The years that have no value, each with the reason.
    notes : list of str
        The assumptions and changes that were made in reading.
    censored : array of bool or None
        The mask of the `flows` that are censoring limits, if any are. Pass it to `ppcc_test`.
    side : str or None
        The side on which the values are censored, "left" or "right". Pass it to `ppcc_test`.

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
    # Whether the file says that the column holds something other than flows.
    is_other_quantity: bool = field(default=False, repr=False)
    # Whether non-detects were read as zeros, which only a low threshold allows.
    has_non_detects: bool = field(default=False, repr=False)
    hints: dict[str, Any] = field(default_factory=dict, repr=False)  # as the user gave them
    # The first month of the year, where the file has a row for each year.
    year_start: int | None = field(default=None, repr=False)

    def __str__(self) -> str:
        text = f"Site {self.site}: {count(len(self.flows), 'value')} of {column_name(self)}"
        if self.step != "none" and len(self.flows):
            text += ", from {} to {}".format(*self.flows.index[[0, -1]].astype(str))
        return "\n  ".join([text, *reading_notes(self)])


def reading_notes(record: Record) -> list[str]:
    """Return a record's notes, followed by a line for each reason that years were left out."""
    reasons = left_out_by_reason(record.left_out).items()
    return record.notes + [f"left out {years}: {why}" for why, years in reasons]


def column_name(record: Record) -> str:
    name = record.column
    return name if name.startswith("column ") else f"column {quoted(name)}"


def left_out_by_reason(left_out: dict[int, str]) -> dict[str, str]:
    reasons = dict.fromkeys(left_out.values())
    years = {why: [year for year in left_out if left_out[year] == why] for why in reasons}
    return {why: format_years(own) for why, own in years.items()}
