"""Hydrological years, as the USGS has them. Each is named by the calendar year in which it ends."""

from typing import Any

WATER_YEAR_START = 10
"""The first month, for floods."""
CLIMATE_YEAR_START = 4
"""The first month, for low flows."""


def year_ending(year: Any, month: Any, first_month: int) -> Any:
    """For calendar years and months, the names of the years that start in `first_month`."""
    return year if first_month == 1 else year + (month >= first_month)
