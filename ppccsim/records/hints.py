"""What the caller says of a file, and what it needs from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ppccsim._checks import InputError, as_count, choose


@dataclass(frozen=True)
class Need:
    """What an analysis will do with the values."""

    extreme: str | None = None
    """Either min or max, if it is after annual low flows or annual high ones."""
    floor: float | None = None
    """Values below this only count, so a non-detect can stand as zero."""


@dataclass(frozen=True)
class Hints:
    """docs/records.md describes each."""

    column: str | int | None = None
    site: str | None = None
    where: str | None = None
    by: str | int | None = None
    wide: bool | None = False
    """Each column of numbers is a site. None means: if there are at least three."""
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    water_year: int | None = None
    missing: Sequence[str | float] = ()
    duplicates: str | None = None
    sample: bool = False
    """The values are any sample, and need not be a record of flows."""
    limits: bool = False
    """Read censored values as such. Any of the three below implies it."""
    censored: str | None = None
    side: str | None = None
    count: str | int | None = None
    need: Need = Need()

    @classmethod
    def of(cls, keywords: Mapping[str, Any], need: Need) -> "Hints":
        known = [field.name for field in fields(cls) if field.name != "need"]
        for key in keywords.keys() - set(known):
            raise TypeError(f"unexpected keyword {key!r}; those for reading are {', '.join(known)}")
        return cls(**keywords, need=need)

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
        if self.water_year is not None:
            month = as_count(self.water_year, "the water year's first month", (1, 12))
            object.__setattr__(self, "water_year", month)
        if isinstance(self.missing, str | int | float):
            object.__setattr__(self, "missing", [self.missing])
        object.__setattr__(self, "missing", list(self.missing))
        if self.separator is not None:
            words = {"tab": "\t", "\\t": "\t", "space": " ", "none": ""}
            object.__setattr__(self, "separator", words.get(self.separator, self.separator))
            if len(self.separator) > 1 or self.separator in ('"', "\r", "\n"):
                raise InputError("a separator is one character, or the word tab, space or none")

    @property
    def takes_whole_column(self) -> bool:
        """A sample whose column is named is all of that column."""
        return self.sample and self.column is not None
