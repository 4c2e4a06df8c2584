"""What the caller says of a file, and what it needs from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ppccsim._support.checks import InputError, as_count, choose, option

# The hints that a file may give no occasion to use, and why. Any other is used or is an error.
_WHY_UNUSED = {
    "site": "no column or group names such a site",
    "wide": "a column of values, sites or groups is already settled",
    "sheet": "it is not a workbook",
    "encoding": "it is not a file of text that needs decoding",
    "separator": "it is not delimited text",
    "decimal": "none of its values is written with a decimal mark",
    "date_order": "it has no dates whose order could be in doubt",
    "water_year": "it has no years whose first month this could set",
    "duplicates": "no date or year has values that differ",
    "censored": "no column could be a status",
    "side": "nothing in it is marked as censored",
}


@dataclass(frozen=True)
class Need:
    """What an analysis will do with the values."""

    extreme: str | None = None
    """Either min or max, if it is after annual low flows or annual high ones."""
    floor: float | None = None
    """Values below this only count, so a non-detect can stand as zero."""
    is_analysis: bool = True
    """False if the caller only reads the file, so that a doubt about censoring is just a note."""


@dataclass(frozen=True)
class Hints:
    """docs/records.md describes each."""

    column: str | int | None = None
    site: str | None = None
    where: str | Sequence[str] | None = None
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
    """Read censored values as such. In mere reading, any of the three below implies it."""
    censored: str | None = None
    side: str | None = None
    count: str | int | None = None
    need: Need = Need()
    used: set[tuple[str, object]] = field(default_factory=set, compare=False)
    """What `use` has recorded. Copies of these hints share it."""

    @classmethod
    def of(cls, keywords: Mapping[str, Any], need: Need) -> "Hints":
        known = [own.name for own in fields(cls) if own.name not in ("need", "used")]
        for key in keywords.keys() - set(known):
            raise TypeError(f"unexpected keyword {key!r}; those for reading are {', '.join(known)}")
        return cls(**keywords, need=need)

    def __post_init__(self) -> None:
        describes_limits = any(hint is not None for hint in (self.censored, self.side, self.count))
        if describes_limits and not self.need.is_analysis:
            object.__setattr__(self, "limits", True)
        for name, known in [
            ("decimal", [".", ","]),
            ("date_order", ["dmy", "mdy", "ymd"]),
            ("duplicates", ["first", "last", "mean", "max", "min"]),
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

    def use(self, name: str, value: object = None) -> None:
        """Record that a hint had a bearing on the file. Each missing code counts by itself."""
        self.used.add((name, value))

    def unused(self) -> list[str]:
        """Return a sentence on each hint that was given, and had no bearing on the file."""
        sentences = [
            f"{option(name, value)} had no effect: {why}"
            for name, why in _WHY_UNUSED.items()
            if (value := getattr(self, name)) not in (None, False) and (name, None) not in self.used
        ]
        return sentences + [
            f"{option('missing', code)} had no effect: no value is written so"
            for code in self.missing
            if ("missing", code) not in self.used
        ]

    @property
    def conditions(self) -> list[str]:
        """Each COLUMN=VALUE of `where`."""
        if self.where is None:
            return []
        given = self.where if isinstance(self.where, list | tuple) else [self.where]
        if not all(isinstance(condition, str) for condition in given):
            raise InputError(f"where must be COLUMN=VALUE or a list of such, not {self.where!r}")
        return list(map(str, given))

    @property
    def takes_whole_column(self) -> bool:
        """A sample whose column is named is all of that column."""
        return self.sample and self.column is not None
