"""The treatment of negative flows, which may be real, as in backwater, or mean "missing"."""

from dataclasses import replace

import numpy as np

from ppccsim._support.checks import InputError, choose, either, option
from ppccsim._support.text import count, format_years
from ppccsim.records.parsing import missing_codes
from ppccsim.records.record import Record
from ppccsim.records.rows import Mask

REASON = "negative flow"


def check_policy(policy: str | None) -> str | None:
    return None if policy is None else choose(policy, ["zero", "omit"], "treatment of negatives")


def suspected_code(record: Record) -> float | None:
    """Return the negative value that looks like a code for a missing flow, or None.

    Look for it before taking the annual series, because a maximum or a mean would hide it.
    """
    return missing_codes.suspected_code(record.flows.to_numpy())


def refusal(record: Record, where: str, lowest: float) -> InputError:
    """Return the error that asks how to treat negative flows, naming any suspected code."""
    remedy = either("negatives", "zero", "omit")
    if (code := suspected_code(record)) is not None:
        as_missing = option("missing", missing_codes.format_code(code))
        remedy = f"{as_missing} if that is a code for no value, or else {remedy}"
    return InputError(
        f"{record.source} has negative flow {where}, down to {lowest:.4g}; pass {remedy}"
    )


def check_sample(record: Record) -> None:
    """Refuse a sample that clearly holds a code such as -999. Real negative values are allowed."""
    values = record.flows.to_numpy()
    values = values if record.censored is None else values[~record.censored]
    code = missing_codes.suspected_code(values)
    if code is not None and missing_codes.is_plainly_a_code(code, values):
        written = missing_codes.format_code(code)
        raise InputError(
            f"{record.source} has {written} in {count(int((values == code).sum()), 'row')} of "
            f"{record.site}, and no other negative value; pass {option('missing', written)} if "
            f"that is a code for no value, or else {either('negatives', 'keep', 'zero', 'omit')}"
        )


def is_policy_unused(record: Record, policy: str | None) -> bool:
    """Return whether a treatment of negative flows was chosen for a record that has none."""
    return policy is not None and not _are_negative(record).any()


def _are_negative(record: Record) -> Mask:
    """Return the mask of negative flows, apart from -inf, which is a non-detect with no limit."""
    flows = record.flows.to_numpy()
    return np.isfinite(flows) & (flows < 0)


def apply_policy(record: Record, policy: str | None) -> tuple[Record, list[str]]:
    """Return the record with its negative flows set to zero or omitted, and the warnings."""
    negative = _are_negative(record)
    if not negative.any():
        return record, []
    years = record.flows.index[negative]
    listed = f" ({format_years(years)})" if record.step == "year" else ""
    which = count(len(years), "year") + listed
    policy = check_policy(policy)
    if policy is None:
        raise refusal(record, f"in {which}", record.flows.min())
    if policy == "zero":
        clipped = replace(record, flows=record.flows.mask(negative, 0.0))
        return clipped, [f"negative flow was taken as zero in {which}"]
    left_out = record.left_out | dict.fromkeys(years if record.step == "year" else [], REASON)
    censored = None if record.censored is None else record.censored[~negative]
    kept = replace(record, flows=record.flows[~negative], left_out=left_out, censored=censored)
    return kept, [f"leaving out {which} of negative flow raises the design flows"]
