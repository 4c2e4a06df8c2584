"""The years that gaps remove from a daily record, and the option that would keep them."""

from collections.abc import Collection
from dataclasses import dataclass

from ppccsim._support.checks import option
from ppccsim._support.text import count

_TOLERABLE_SHARE = 0.1  # of a year's or a season's days, that advice may allow to be missing


@dataclass(frozen=True)
class Gaps:
    missing_days: dict[int, int]
    """For each year that was left out, but that a larger `max_missing` would keep."""
    days_in_year: int
    """Or in the season, if there is one."""
    gauged_season: str | None
    """The part of each year that is gauged, if the days in use reach outside it."""

    def advice(self, years: Collection[int], needed: int) -> str:
        """Return what would give back `needed` of `years`. It is empty if no option would help."""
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
