"""What `test` and `regional` share: their options, and the samples to test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from ppccsim._support.checks import Floats, InputError, Range, as_float, choose
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.cli.data_files import apply_to_each
from ppccsim.cli.options import Annualising, PositionsOption, TableOption
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family
from ppccsim.records.hints import Need
from ppccsim.samples.censoring import both_sides_error
from ppccsim.samples.user_data import Mask

if TYPE_CHECKING:
    from ppccsim.records.record import Record

_NEGATIVE_TREATMENTS = ("keep", "zero", "omit")


class Extreme(StrEnum):
    MIN = "min"
    MAX = "max"


@dataclass(frozen=True)
class Testing:
    """The options that say how a distribution is tested, on which values, and at what level."""

    shape: Annotated[
        float | None,
        Option(
            help="Give a shape that is known in advance. Never give one that was fitted to the "
            "same data, here or as in 'scipy:gamma(a=2.3)': the 5% test would reject far too "
            "seldom. [default: estimate it, and allow for that]"
        ),
    ] = None
    shape_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Estimate the shape within this range.")
    ] = None
    alpha: Annotated[float, Option(help="Test at this significance level.")] = 0.05
    positions: PositionsOption = None
    table: TableOption = None
    resolution: Annotated[
        str,
        Option(
            metavar="STEP",
            help="Give the step to which the values were rounded, auto to detect it, or 0 to "
            "ignore rounding.",
        ),
    ] = "auto"
    annual: Annotated[
        Extreme | None,
        Option(case_sensitive=False, help="Test the annual minima or maxima of daily flows."),
    ] = None
    drop_zeros: Annotated[
        bool,
        Option(
            "--drop-zeros",
            help="Test only the values that are not zero. If zeros stand for values too small to "
            "measure, use `test --above` instead.",
        ),
    ] = False

    @property
    def need(self) -> Need:
        return Need(self.annual and self.annual.value)

    def family(self, distribution: str) -> Family:
        from ppccsim.families.define_family import with_shape_range
        from ppccsim.inference.user_tables import tables_in

        if self.shape is not None and self.shape_range is not None:
            raise InputError("--shape-range is for a shape that is estimated, but --shape gives it")
        tables = tables_in(self.table) if self.table else []
        user_families = [table.distribution for table in tables if table.identity.signature]
        if distribution in user_families and distribution not in FAMILIES:
            raise InputError(
                f"{distribution} is a family of your own, and a test needs its quantiles, which no "
                "table file holds; name it as python:MODULE:NAME"
            )
        return with_shape_range(distribution, self.shape_range)

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments that `gof_test` and `regional_test` both take."""
        keywords = {"shape": self.shape, "positions": self.positions, "table": self.table}
        try:
            return keywords | {"resolution": float(self.resolution)}
        except ValueError:  # a word, which the test checks
            return keywords | {"resolution": self.resolution}


@dataclass(frozen=True)
class Limits:
    """The options that restrict a test to one tail, by censoring the values beyond a limit."""

    below: Annotated[
        float | None, Option(metavar="LIMIT", help="Test the lower tail, censoring higher values.")
    ] = None
    above: Annotated[
        float | None, Option(metavar="LIMIT", help="Test the upper tail, censoring lower values.")
    ] = None

    @property
    def flag(self) -> str:
        return "--below" if self.above is None else "--above"

    def beyond(self, values: Floats) -> Mask:
        """Return the mask of the values that lie beyond the limit, if there is one."""
        if self.above is not None:
            return values < self.above
        return values > (np.inf if self.below is None else self.below)

    def censor(self, record: "Record") -> "Record":
        """Return the record with the values beyond the limit censored at that limit."""
        if self.below is None and self.above is None:
            return record
        side, limit = ("right", self.below) if self.above is None else ("left", self.above)
        if None not in (self.below, self.above):
            raise InputError(f"give --below or --above, not both: {both_sides_error()}")
        if record.side not in (None, side):
            raise InputError(
                f"{self.flag} censors on the {side}, and the data are {record.side}-censored: "
                f"{both_sides_error()}"
            )
        limit = as_float(limit, "the limit")
        beyond = self.beyond(record.flows.to_numpy())
        censored = beyond if record.censored is None else beyond | record.censored
        flows = record.flows.mask(beyond, limit)
        record = replace(record, flows=flows, censored=censored, side=side)
        words = "above" if side == "right" else "below"
        return _with_notes(record, f"censored the {beyond.sum():,} values {words} {limit:g}")


def prepare(
    records: Mapping[str, "Record"],
    family: Family,
    testing: Testing,
    how: Annualising,
    limits: Limits,
    fewest: int = 1,
) -> tuple[dict[str, "Record"], dict[str, str]]:
    """Return the sample to test for each record, and the reason for each record that has none."""
    from ppccsim.hydrology.annual import negative_flows

    policy = how.negatives and choose(how.negatives, _NEGATIVE_TREATMENTS, "treatment of negatives")
    treatment = None if policy == "keep" else policy
    uncensored: list[Floats] = []

    def to_series(record: "Record") -> "Record":
        record = _annual_series(record, testing.annual, replace(how, negatives=treatment))
        if treatment:
            record, remarks = negative_flows.apply_policy(record, treatment)
            record = _with_notes(record, *remarks)
        uncensored.append(record.flows.to_numpy())
        record = limits.censor(record)
        if not policy:
            negative_flows.check_sample(record)
        return record

    series, unread = apply_to_each(to_series, records, fewest)
    check_zeros = partial(_check_zeros, family=family, drop_zeros=testing.drop_zeros)
    samples, refused = apply_to_each(check_zeros, series, fewest)
    if all(negative_flows.is_policy_unused(record, how.negatives) for record in records.values()):
        warn(f"--negatives {how.negatives} had no effect: no value is negative")
    values = np.concatenate(uncensored)
    if limits != Limits() and not limits.beyond(values).any():
        beyond = "above" if limits.above is None else "below"
        warn_unused(limits.flag, f"no value lies {beyond} its limit")
    dropped_any = any(len(own.flows) < len(series[k].flows) for k, own in samples.items())
    if testing.drop_zeros and not dropped_any:
        if limits.beyond(values[values == 0]).any():
            warn_unused("--drop-zeros", f"{limits.flag} censored the zeros")
        else:
            warn_unused("--drop-zeros", "no value to be tested is zero")
    return samples, unread | refused


def _annual_series(record: "Record", annual: Extreme | None, how: Annualising) -> "Record":
    from ppccsim.hydrology.annual.daily_to_annual import Annualising as Options, to_annual

    is_within_years = record.step in ("day", "month")
    describes_years = replace(how, negatives=None) != Annualising()
    if is_within_years and annual is None:
        kind, window = ("daily", " (with --days)") if record.step == "day" else ("monthly", "")
        raise InputError(
            f"{record.source} holds {kind} flows, which are not independent; "
            f"say which annual series to test: --annual min{window} or --annual max"
        )
    if describes_years and annual is None:
        raise InputError(
            "--days, --year-start, --season and --max-missing say how daily flows become an annual "
            "series, so they need daily flows, and --annual min or --annual max"
        )
    if annual and (is_within_years or describes_years):
        return to_annual(record, annual, Options(**vars(how)))
    if annual:
        return _with_notes(record, "these are not daily flows, so --annual had no effect")
    return record


def _check_zeros(record: "Record", family: Family, drop_zeros: bool) -> "Record":
    """Drop a record's zeros if the user asked, or else refuse them if the test takes logarithms."""
    from ppccsim.hydrology.annual.span_and_exclusions import without_zeros

    others = without_zeros(record)
    if others is record or not (drop_zeros or family.log):
        return record
    positive = record.flows[record.flows > 0]
    advice = ""
    if not positive.empty and record.side != "right":
        advice = (
            "if they stand for values too small to measure, such as calms, censor them with "
            f"`ppccsim test --above {positive.min():.15g}`, since dropping them distorts the test"
        )
    if drop_zeros:
        return _with_notes(others, advice) if advice else others
    raise InputError(
        f"site {record.site} has zeros, and {family.name} takes logarithms; "
        + (f"{advice}; " if advice else "")
        + "if they are of another kind, such as dry years, --drop-zeros tests the other values"
    )


def _with_notes(record: "Record", *remarks: str) -> "Record":
    return replace(record, notes=[*record.notes, *remarks])
