"""The options for reading a file, called hints, and what the calling analysis needs from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from ppccsim._support.checks import InputError, as_count, choose, option

# Why each of these hints may have no effect on a file. Any other is used or raises an error.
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
    """What an analysis will do with a file's values, which affects how they are read."""

    extreme: str | None = None
    """The annual extreme that is analysed: "min" for low flows, or "max" for floods."""
    floor: float | None = None
    """The value below which the analysis only counts values, so non-detects can be read as zero."""
    is_analysis: bool = True
    """Whether the values will be analysed. If not, possible censoring gets a note, not an error."""


@dataclass(frozen=True)
class Hints:
    """The user's options for reading a file. docs/records.md describes each."""

    column: str | int | None = None
    site: str | None = None
    where: str | Sequence[str] | None = None
    by: str | int | None = None
    wide: bool | None = False
    """Whether each column of numbers is a site. None means yes if there are three or more."""
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    water_year: int | None = None
    missing: Sequence[str | float] = ()
    duplicates: str | None = None
    sample: bool = False
    """Whether the values may be any sample, and need not be a record of flows."""
    limits: bool = False
    """Whether to read censored values. The options `censored`, `side` and `count` turn this on."""
    censored: str | None = None
    side: str | None = None
    count: str | int | None = None
    need: Need = Need()
    used: set[tuple[str, object]] = field(default_factory=set, compare=False)
    """The hints that have had an effect so far. Copies of this object share the set."""

    @classmethod
    def of(cls, keywords: Mapping[str, Any], need: Need) -> "Hints":
        known = [own.name for own in fields(cls) if own.name not in ("need", "used")]
        if unknown := [key for key in keywords if key not in known]:
            choices = ", ".join(known)
            raise TypeError(f"unexpected keyword {unknown[0]!r}; those for reading are {choices}")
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
        codes = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        object.__setattr__(self, "missing", list(codes))
        if self.separator is not None:
            words = {"tab": "\t", "\\t": "\t", "space": " ", "none": ""}
            object.__setattr__(self, "separator", words.get(self.separator, self.separator))
            if len(self.separator) > 1 or self.separator in ('"', "\r", "\n"):
                raise InputError("a separator is one character, or the word tab, space or none")

    def use(self, name: str, value: object = None) -> None:
        """Record that a hint affected the reading. Each missing-value code has its own entry."""
        self.used.add((name, value))

    def unused(self) -> list[str]:
        """Return a warning message for each hint that was given but had no effect."""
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
        """Return the `where` hint as a list of COLUMN=VALUE conditions."""
        if self.where is None:
            return []
        given = self.where if isinstance(self.where, list | tuple) else [self.where]
        if not all(isinstance(condition, str) for condition in given):
            raise InputError(f"where must be COLUMN=VALUE or a list of such, not {self.where!r}")
        return list(map(str, given))

    @cached_property
    def missing_words(self) -> set[str]:
        return {str(code).strip().lower() for code in self.missing}

    @property
    def takes_whole_column(self) -> bool:
        """Return whether the user named a column as a sample, so that all its rows are used."""
        return self.sample and self.column is not None
