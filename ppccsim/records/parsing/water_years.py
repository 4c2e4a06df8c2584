"""Assigns dates to water years. As at the USGS, each is named by the calendar year of its end."""

from typing import Any

WATER_YEAR_START = 10
"""The first month of the water year, which is used for floods."""
CLIMATE_YEAR_START = 4
"""The first month of the climate year, which is used for low flows."""


def year_ending(year: Any, month: Any, first_month: int) -> Any:
    """Return the water year of each calendar year and month, if years begin in `first_month`."""
    return year if first_month == 1 else year + (month >= first_month)
