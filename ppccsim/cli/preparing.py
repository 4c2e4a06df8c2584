"""From a record to the sample that a test command is asked to judge."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ppccsim._checks import InputError, as_float
from ppccsim.cli.options import Annualising, SideOption
from ppccsim.distributions.censoring import one_side_only
from ppccsim.distributions.families import Family

if TYPE_CHECKING:
    from ppccsim.records.hints import Need
    from ppccsim.records.record import Record


class Extreme(StrEnum):
    MIN = "min"
    MAX = "max"


@dataclass(frozen=True)
class Limits:
    """Which values are censored, beyond those written as <0.8, >500 or ND."""

    censored: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN=VALUE",
            help="The status that marks a censored value, such as status=S; or none.",
        ),
    ] = None
    side: SideOption = None
    count: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="How many values each row stands for.")
    ] = None
    below: Annotated[
        float | None,
        typer.Option(metavar="LIMIT", help="Test the tail up to this; higher values are censored."),
    ] = None
    above: Annotated[
        float | None,
        typer.Option(
            metavar="LIMIT", help="Test the tail from this on; lower values are censored."
        ),
    ] = None

    def tail(self, record: "Record") -> "Record":
        """The record, with what lies beyond the tail censored."""
        if self.below is None and self.above is None:
            return record
        side, limit = ("right", self.below) if self.above is None else ("left", self.above)
        if None not in (self.below, self.above):
            raise InputError(f"give --below or --above, not both: {one_side_only()}")
        if record.side not in (None, side):
            flag = "--below" if side == "right" else "--above"
            raise InputError(
                f"{flag} censors on the {side}, and the data are {record.side}-censored: "
                f"{one_side_only()}"
            )
        limit = as_float(limit, "the limit")
        beyond = (record.flows > limit if side == "right" else record.flows < limit).to_numpy()
        censored = beyond if record.censored is None else beyond | record.censored
        words = "above" if side == "right" else "below"
        notes = [*record.notes, f"censored the {beyond.sum():,} values {words} {limit:g}"]
        flows = record.flows.mask(beyond, limit)
        return replace(record, flows=flows, censored=censored, side=side, notes=notes)


def need_for(annual: Extreme | None) -> "Need":
    from ppccsim.records.hints import Need

    return Need(annual and annual.value)


def annual_series(record: "Record", annual: Extreme | None, how: Annualising) -> "Record":
    from ppccsim.hydrology import negatives
    from ppccsim.hydrology.annual import Annualising as Options
    from ppccsim.hydrology.annual import to_annual

    is_within_years = record.step in ("day", "month")
    if is_within_years and annual is None:
        raise InputError(
            f"{record.source} holds {'daily' if record.step == 'day' else 'monthly'} flows, which "
            "are not independent; say which annual series to test: --annual min (with --days) or "
            "--annual max"
        )
    if is_within_years or replace(how, negatives=None) != Annualising():
        record = to_annual(record, annual or "min", Options(**vars(how)))
    elif annual:
        remark = "these are not daily flows, so --annual had no effect"
        record = replace(record, notes=[*record.notes, remark])
    if how.negatives is None or record.side:
        return record
    record, remarks = negatives.settled(record, how.negatives)
    return replace(record, notes=record.notes + remarks)


def check_zeros(record: "Record", family: Family, drop_zeros: bool) -> "Record":
    from ppccsim.hydrology.annual import without_zeros

    if drop_zeros:
        return without_zeros(record)
    if family.log and without_zeros(record) is not record:
        raise InputError(
            f"site {record.site} has zeros, and {family.name} takes logarithms; "
            "--drop-zeros tests the other values"
        )
    return record
