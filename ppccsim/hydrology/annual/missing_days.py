"""Advice on the option that would keep the years which gaps remove from a daily record."""

from collections.abc import Collection
from dataclasses import dataclass

from ppccsim._support.checks import option
from ppccsim._support.text import count

_TOLERABLE_SHARE = 0.1  # advice has a caveat if a greater share of the days would be missing


@dataclass(frozen=True)
class Gaps:
    missing_days: dict[int, int]
    """The number of days missing from each year that a larger `max_missing` would keep."""
    days_in_year: int
    """The number of days in the year, or in the season if one was chosen."""
    gauged_season: str | None
    """The part of each year that is gauged, or None if all the days in use lie within it."""

    def advice(self, years: Collection[int], needed: int) -> str:
        """Return advice on how to keep `needed` more of the `years`, or "" if there is none."""
        missing = sorted(days for year, days in self.missing_days.items() if year in years)
        tolerable = [days for days in missing if days <= _TOLERABLE_SHARE * self.days_in_year]
        if len(tolerable) < needed and self.gauged_season:
            season = option("season", self.gauged_season)
            return f"it is gauged for part of each year, which {season} takes"
        if len(tolerable) < needed <= len(missing):
            return (
                f"{option('max_missing', missing[needed - 1])} would keep enough years, "
                "but gaps so long may hide a year's extreme flow"
            )
        if not tolerable:
            return f"no {option('max_missing')} would keep enough years" if missing else ""
        gain = count(len(tolerable), "more year")
        advice = f"{option('max_missing', tolerable[-1])} would keep {gain}"
        return advice if len(tolerable) >= needed else f"{advice}, which is still too few"
