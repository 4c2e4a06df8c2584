"""Negative flows, which may be real, as in backwater, or codes for no value."""

from dataclasses import replace

from ppccsim._checks import InputError, choose, either, option
from ppccsim._text import count, spans
from ppccsim.records.record import Record

REASON = "negative flow"


def check_policy(policy: str | None) -> str | None:
    return None if policy is None else choose(policy, ["zero", "omit"], "treatment of negatives")


def suspected_code(record: Record) -> float | None:
    """The value of most negative days, if it is whole or recurs. Real ones vary.

    It must be settled before the annual series is taken, where a maximum or a mean would hide it.
    """
    tally = record.flows[record.flows < 0].value_counts()
    if tally.empty or tally.iloc[0] < tally.sum() / 2:
        return None
    value = float(tally.index[0])
    return value if value.is_integer() or tally.iloc[0] >= 3 else None


def refusal(record: Record, where: str, lowest: float) -> InputError:
    return InputError(
        f"{record.source} has negative flow {where}, down to {lowest:.4g}; pass "
        f"{option('missing', f'{lowest:g}')} if that is a code for no value, "
        f"or else {either('negatives', 'zero', 'omit')}"
    )


def settled(record: Record, policy: str | None) -> tuple[Record, list[str]]:
    """An annual record with no negative value, and warnings of what that took."""
    negative = record.flows < 0
    if not negative.any():
        return record, []
    years = record.flows.index[negative]
    which = count(len(years), "year") + (f" ({spans(years)})" if record.step == "year" else "")
    policy = check_policy(policy)
    if policy is None:
        raise refusal(record, f"in {which}", record.flows.min())
    if policy == "zero":
        clipped = replace(record, flows=record.flows.clip(lower=0))
        return clipped, [f"negative flow was taken as zero in {which}"]
    left_out = record.left_out | dict.fromkeys(years if record.step == "year" else [], REASON)
    kept = replace(record, flows=record.flows[~negative], left_out=left_out)
    return kept, [f"leaving out {which} of negative flow raises the design flows"]
