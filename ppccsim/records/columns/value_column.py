"""The choice of the column of values. Without positive evidence for one, the user is asked.

A column is taken if the user names it, if its heading says that it holds what is needed, or if the
cells of every other column show that it has no usable values.
"""

import re
from functools import partial

import numpy as np

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import brief_list, quoted
from ppccsim.records.columns.site_column import is_same_site
from ppccsim.records.columns.time_columns import LARGEST, PARTS, is_date_part_up_to
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column, NoValuesError, count_distinct_rows, listed
from ppccsim.records.parsing.dates import is_date, is_year_or_date
from ppccsim.records.parsing.headings import only_suggests_flow, statistic_of
from ppccsim.records.parsing.numbers import is_usable
from ppccsim.records.record import Step
from ppccsim.records.sources.delimited_text import has_data

_SITE_NUMBER = re.compile(r"\D{0,6}\d{2}[A-Z\d]{3,13}")
_LABEL = re.compile(r"(?i)(specimen|serial|\w*[ _]?\bid|\w+_id|no|nr)\.?")
_VALUE_ROLES = ("flow", "value", "statistic")  # the strongest evidence comes first


def choose_values(body: Body, step: Step, hints: Hints, notes: list[str]) -> list[Column]:
    """Return the one column of values, or several columns if each of them is a site."""
    numeric = [column for column in body.free if _holds_values(column, hints)]
    is_dated = bool(body.used_as(*PARTS))
    measured = [column for column in numeric if not _describes_rows(column, is_dated)]
    # The user may have named the limits themselves as the status, as in cycles=2000000.
    statuses = [c for c in body.used_as("status") if _holds_values(c, hints) and _varies(c, body)]
    chosen = body.used_as("value") or ([] if measured else statuses)
    if not chosen:
        varied = [c for c in measured if c.role in ("flow", "value") or _varies(c, body)]
        candidates = varied or measured or (numeric if len(body.columns) == 1 else [])
        sites = _as_sites(candidates, measured, body, hints)
        chosen = sites or [_single_column(candidates, body, step, hints)]
    taken = set(chosen)
    if unused := [column for column in measured if column not in taken]:
        names = brief_list(quoted(column.label) for column in unused)
        notes.append(f"did not use {names}; {option('column')} picks another")
    if len(chosen + unused) > 1:
        body.refuse_short_line()
    return chosen


def holds_unread_years(column: Column) -> bool:
    """Tell whether an unused column is headed as years and mostly holds four-digit numbers."""
    is_open = column.role == "year" and column.use is None
    return is_open and column.mostly(re.compile(r"\d{4}(\.0)?").fullmatch)


def _holds_values(column: Column, hints: Hints) -> bool:
    has_digit = re.compile(r"\d").search
    with_digits = list(filter(has_digit, column.sample)) or list(filter(has_digit, column.distinct))
    numbers = sum(has_data([c]) and (c.isdecimal() or not is_date(c)) for c in with_digits)
    if column.role in ("flow", "value"):
        if numbers < len(with_digits):
            return True  # the cells that are no numbers will be reported when they are parsed
    elif numbers <= len(with_digits) / 2:
        return False
    usable = partial(is_usable, hints=hints)
    return any(map(usable, column.sample)) or any(map(usable, column.distinct))


def _describes_rows(column: Column, is_dated: bool) -> bool:
    """Tell whether a column holds row numbers, or the dates or codes that its heading names."""
    if column.role in ("flow", "value"):
        return False
    if is_dated and column.role in LARGEST:
        return column.mostly(is_date_part_up_to(LARGEST[column.role]))
    if is_dated and column.role in ("year", "date"):
        return column.mostly(is_year_or_date)
    if is_dated and column.role in ("code", "unit", "time") and _is_few_whole_numbers(column):
        return True
    return column.role == "aside" or counts_rows(column)


def _is_few_whole_numbers(column: Column) -> bool:
    is_few = len(column.distinct) <= min(100, max(2, len(column.cells) / 4))
    return is_few and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in column.distinct)


def counts_rows(column: Column) -> bool:
    """Tell whether a column only numbers or ranks the rows, with consecutive whole numbers."""
    n = len(column.cells)
    is_whole = re.compile(r"[0-9]{1,15}").fullmatch
    if n < 3 or not all(map(is_whole, column.cells)) or len(column.distinct) < n:
        return False
    numbers = column.cells.astype(np.int64)
    is_in_order = (np.diff(numbers) == 1).all()
    is_ranks = numbers.min() <= 1 and np.ptp(numbers) == n - 1
    return bool((is_in_order or is_ranks) if n > 4 else (is_in_order and is_ranks))


def _varies(column: Column, body: Body) -> bool:
    """Tell whether a column is neither constant, nor a 0/1 flag, nor constant within each site."""
    if len(body) < 3 or (len(set(column.sample)) > 3 and not body.used_as("site")):
        return True
    if len(column.distinct) == 1 or set(column.distinct[:4]) <= {"0", "1", ""}:
        return False
    for site in body.used_as("site"):
        if len(column.distinct) <= len(site.distinct):
            return count_distinct_rows([site, column]) > len(site.distinct)
    return True


def _as_sites(
    candidates: list[Column], measured: list[Column], body: Body, hints: Hints
) -> list[Column]:
    """Return the columns to read as separate sites, or [] if nothing suggests that they are."""
    if body.used_as("site", "group"):
        return []
    if hints.site and (named := [c for c in measured if is_same_site(c.heading, hints.site)]):
        hints.use("wide")
        return named
    if hints.wide:
        hints.use("wide")
        return [column for column in measured if not holds_unread_years(column)]
    unnamed = [c for c in measured if c.role != "other" and not holds_unread_years(c)]
    flows = sum(column.role == "flow" for column in candidates)
    if len(unnamed) > 1 and not flows and all(_SITE_NUMBER.fullmatch(c.heading) for c in unnamed):
        return unnamed
    return unnamed if hints.wide is None and len(unnamed) > 2 and flows != 1 else []


def _single_column(candidates: list[Column], body: Body, step: Step, hints: Hints) -> Column:
    _check_flows_are_there(candidates, body)
    needed = "mean" if step in ("day", "month") else hints.need.extreme
    preferred = _preferred_by_heading(candidates, needed, hints.sample, bool(body.used_as(*PARTS)))
    if len(preferred) == 1:
        return preferred[0]
    wide = "" if body.used_as("site") else f", or pass {option('wide', True)} if each is a site"
    in_order = sorted(preferred, key=lambda column: column.number)
    advice = f"choose one with {option('column')}{wide}"
    raise InputError(f"several columns could hold the values: {listed(in_order)}; {advice}")


def _preferred_by_heading(
    candidates: list[Column], needed: str | None, any_sample: bool, is_dated: bool
) -> list[Column]:
    """Narrow down the candidate columns of values by their headings, where the headings help."""
    role = next((r for r in _VALUE_ROLES if any(c.role == r for c in candidates)), None)
    if role is None:
        return candidates
    named = [column for column in candidates if column.role == role]
    statistics = [statistic_of(column.heading) for column in named]
    plausible = [c for c in candidates if c.role != "other" or (any_sample and not is_dated)]
    is_weak = all(only_suggests_flow(column.heading) for column in named)
    if any_sample:  # a sample need not be of flows, and a column headed `result` may hold codes
        is_weak = role != "value" or _is_few_whole_numbers(named[0])
    if is_weak and len(plausible) > len(named):
        return plausible
    if all(statistics) and needed in statistics:
        preferred = candidates if role == "statistic" else named
        return [column for column in preferred if statistic_of(column.heading) == needed]
    if role == "statistic":
        return candidates
    return plausible if needed and all(statistics) else named


def _check_flows_are_there(candidates: list[Column], body: Body) -> None:
    """Raise an error if the flows are missing, so that no other column is read in their place."""
    roles = {column.role for column in candidates}
    advice = f"; {option('column')} picks from {listed(candidates)}" if candidates else ""
    if body.declared.flow_heading and "flow" not in roles:
        raise NoValuesError(f"it has no {body.declared.flow_heading}{advice}")
    headed = [column for column in body.free if column.role in ("flow", "value")]
    empty = [column for column in headed if column.role == "flow" or not column.mostly(str.isalpha)]
    if empty and not roles & set(_VALUE_ROLES):
        if not candidates:
            raise NoValuesError("every value is missing")
        raise NoValuesError(f"its column {quoted(empty[0].label)} holds no numbers{advice}")
    blank = [column for column in body.free if column.role == "other" and not column.sample]
    if blank and roles == {"other"}:
        raise NoValuesError(f"its column {quoted(blank[0].label)} is empty{advice}")
    are_labels = len(body.columns) > 1 and all(_LABEL.fullmatch(c.heading) for c in candidates)
    if not candidates or are_labels:
        raise NoValuesError(
            f"no column holds values other than dates, codes or row numbers; "
            f"{option('column')} takes one of {listed(body.columns)} all the same"
        )
