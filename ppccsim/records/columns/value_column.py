"""Chooses the column of values, on positive evidence, or else asks.

A column is taken because the user names it, because its heading says that it is what is needed, or
because no other has usable values. What shows that a column has none is its cells.
"""

import re
from functools import partial

import numpy as np

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import quoted, some
from ppccsim.records.columns.site_column import is_same_site
from ppccsim.records.columns.time_columns import LARGEST, PARTS, counts_to
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column, NoValuesError, combinations, listed
from ppccsim.records.parsing.dates import is_date, is_year_or_date
from ppccsim.records.parsing.headings import only_touches_on_flow, statistic_of
from ppccsim.records.parsing.numbers import is_usable
from ppccsim.records.record import Step
from ppccsim.records.sources.delimited_text import has_data

_SITE_NUMBER = re.compile(r"\D{0,6}\d{2}[A-Z\d]{3,13}")
_LABEL = re.compile(r"(?i)(specimen|serial|\w*[ _]?\bid|\w+_id|no|nr)\.?")
_SPEAKING_ROLES = ("flow", "value", "statistic")  # in order of weight


def choose_values(body: Body, step: Step, hints: Hints, notes: list[str]) -> list[Column]:
    """One column, or several if each is a site."""
    numeric = [column for column in body.free if _holds_values(column, hints)]
    is_dated = bool(body.used_as(*PARTS))
    measured = [
        column
        for column in numeric
        if column.role in ("flow", "value") or not _describes_rows(column, is_dated)
    ]
    # The user may have named the limits themselves as the status, as in cycles=2000000.
    statuses = [c for c in body.used_as("status") if _holds_values(c, hints) and _varies(c, body)]
    chosen = body.used_as("value") or ([] if measured else statuses)
    if not chosen:
        varied = [c for c in measured if c.role in ("flow", "value") or _varies(c, body)]
        candidates = varied or measured or (numeric if len(body.columns) == 1 else [])
        chosen = _as_sites(candidates, measured, body, hints) or [
            _the_one(candidates, body, step, hints)
        ]
    taken = set(chosen)
    if unused := [column for column in measured if column not in taken]:
        names = some(quoted(column.label) for column in unused)
        notes.append(f"did not use {names}; {option('column')} picks another")
    if body.ragged and len(chosen + unused) > 1:
        raise InputError(f"line {body.ragged} is short, and spaces do not show which cell is empty")
    return chosen


def holds_unread_years(column: Column) -> bool:
    """Tell whether a column has years by its heading and its four digits, but dates no row."""
    is_open = column.role == "year" and column.use is None
    return is_open and column.mostly(re.compile(r"\d{4}(\.0)?").fullmatch)


def _holds_values(column: Column, hints: Hints) -> bool:
    has_digit = re.compile(r"\d").search
    with_digits = list(filter(has_digit, column.sample)) or list(filter(has_digit, column.distinct))
    numbers = sum(has_data([cell]) and not _is_plainly_a_date(cell) for cell in with_digits)
    if column.role in ("flow", "value"):
        if numbers < len(with_digits):
            return True  # its parser will name what is wrong with it
    elif numbers <= len(with_digits) / 2:
        return False
    usable = partial(is_usable, hints=hints)
    return any(map(usable, column.sample)) or any(map(usable, column.distinct))


def _is_plainly_a_date(cell: str) -> bool:
    return is_date(cell) and not cell.isdecimal()


def _describes_rows(column: Column, is_dated: bool) -> bool:
    """Its cells number the rows; or, in a dated record, are the dates or codes announced."""
    if not is_dated:
        return column.role == "aside" or counts_rows(column)
    if column.role in LARGEST:
        return column.mostly(counts_to(LARGEST[column.role]))
    if column.role in ("year", "date"):
        return column.mostly(is_year_or_date)
    if column.role in ("code", "unit", "time") and _is_few_whole_numbers(column):
        return True
    return column.role == "aside" or counts_rows(column)


def _is_few_whole_numbers(column: Column) -> bool:
    is_few = len(column.distinct) <= min(100, max(2, len(column.cells) / 4))
    return is_few and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in column.distinct)


def counts_rows(column: Column) -> bool:
    """Consecutive whole numbers: in order from anywhere, or in any order from 0 or 1, as ranks."""
    n = len(column.cells)
    is_whole = re.compile(r"[0-9]{1,15}").fullmatch
    if n < 3 or not all(map(is_whole, column.cells)) or len(column.distinct) < n:
        return False
    numbers = column.cells.astype(np.int64)
    if numbers.min() <= 1:
        return bool(np.ptp(numbers) == n - 1 and (n > 4 or (np.diff(numbers) == 1).all()))
    return bool(n > 4 and (np.diff(numbers) == 1).all())


def _varies(column: Column, body: Body) -> bool:
    """More than a constant, a yes or no, or a fact about each site."""
    if len(body) < 3 or (len(set(column.sample)) > 3 and not body.used_as("site")):
        return True
    if len(column.distinct) == 1 or set(column.distinct[:4]) <= {"0", "1", ""}:
        return False
    for site in body.used_as("site"):
        if len(column.distinct) <= len(site.distinct):
            return combinations([site, column]) > len(site.distinct)
    return True


def _as_sites(
    candidates: list[Column], measured: list[Column], body: Body, hints: Hints
) -> list[Column]:
    """The columns, if there is reason to take each as a site."""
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


def _the_one(candidates: list[Column], body: Body, step: Step, hints: Hints) -> Column:
    _check_flows_are_there(candidates, body)
    needed = "mean" if step in ("day", "month") else hints.need.extreme
    contenders = _spoken_for(candidates, needed, hints.sample, bool(body.used_as(*PARTS)))
    if len(contenders) > 1:
        raise _ask(contenders, body)
    return contenders[0]


def _spoken_for(
    candidates: list[Column], needed: str | None, any_sample: bool, is_dated: bool
) -> list[Column]:
    """The candidates whose headings say that they are what is `needed`; failing that, all."""
    role = next((r for r in _SPEAKING_ROLES if any(c.role == r for c in candidates)), None)
    if role is None:
        return candidates
    named = [column for column in candidates if column.role == role]
    statistics = [statistic_of(column.heading) for column in named]
    with_rivals = [c for c in candidates if c.role != "other" or (any_sample and not is_dated)]
    is_weak = all(only_touches_on_flow(column.heading) for column in named)
    if any_sample:  # it need not be the flows, and a `result` may be a code
        is_weak = role != "value" or _is_few_whole_numbers(named[0])
    if is_weak and len(with_rivals) > len(named):
        return with_rivals
    if all(statistics) and needed in statistics:
        contenders = candidates if role == "statistic" else named
        return [column for column in contenders if statistic_of(column.heading) == needed]
    if role == "statistic":
        return candidates
    return with_rivals if needed and all(statistics) else named


def _check_flows_are_there(candidates: list[Column], body: Body) -> None:
    """Where the flows have a column of their own that is empty, no other stands in unasked."""
    roles = {column.role for column in candidates}
    advice = f"; {option('column')} picks from {listed(candidates)}" if candidates else ""
    if body.declared.flow_heading and "flow" not in roles:
        raise NoValuesError(f"it has no {body.declared.flow_heading}{advice}")
    empty = [
        c
        for c in body.free
        if c.role == "flow" or (c.role == "value" and not c.mostly(str.isalpha))
    ]
    if empty and not roles & set(_SPEAKING_ROLES):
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


def _ask(candidates: list[Column], body: Body) -> InputError:
    wide = "" if body.used_as("site") else f", or pass {option('wide', True)} if each is a site"
    in_order = sorted(candidates, key=lambda column: column.number)
    return InputError(
        f"several columns could hold the values: {listed(in_order)}; "
        f"choose one with {option('column')}{wide}"
    )
