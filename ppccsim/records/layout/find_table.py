"""Finds the table among the rows: its header and its data, without titles and footers."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from ppccsim._support.checks import InputError, Integers, option
from ppccsim._support.text import count, quoted
from ppccsim.records import size_limits
from ppccsim.records.hints import Hints
from ppccsim.records.layout.header_row import (
    are_site_numbers,
    filled_cells,
    header_above,
    heads_days,
)
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.dates import is_date, is_year, is_year_or_date
from ppccsim.records.parsing.headings import role_of, topic_of
from ppccsim.records.parsing.missing_codes import declared_codes, is_blank_word
from ppccsim.records.parsing.numbers import SIGNS, ZERO_WORDS, is_number, split_limit
from ppccsim.records.rows import Declared, Mask, Rows, per_cell
from ppccsim.records.sources.delimited_text import has_data

_SAMPLE = 200
_MOST_METADATA = 20  # rows above the header that look like data
_WATER_YEAR = re.compile(r"(water|hydrologic\w*)[ _-]year", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(mean|average|median|total|sum|min|max|minimum|maximum|std|stdev|sd|count)\b.*", re.IGNORECASE
)


def find_body(rows: Rows, hints: Hints, notes: list[str]) -> Body:
    frame = _Frame.of(rows, hints)
    first = 1 if rows.headed else frame.first_data_row()
    start = first if rows.headed else frame.below_parameters(first)
    header = (
        rows[0]
        if rows.headed
        else header_above(rows, start, frame.width, frame.anchor, hints.column)
    )
    above = rows[start - 1] if start and not rows.headed else []
    is_doubtful = (above != header or frame.width == 1) and not any(map(topic_of, above))
    titles = set(range(first, start)) & set(np.flatnonzero(frame.is_data[:start]).tolist())
    if is_doubtful and re.search(r"\d", "".join(above)):
        titles.add(start - 1)
    for i in sorted(titles):
        notes.append(f"took line {rows.lines[i]} as a title: {quoted(' '.join(rows[i]))}")
    kept = frame.kept_rows(start, header, hints, notes)
    data = rows.take(kept)
    if not len(data):
        raise InputError("it holds no numbers")
    width = max(frame.width, len(header))
    size_limits.check_table(len(data), width)
    _check_widths(data, width, bool(header))
    headings = header + [""] * (width - len(header))
    columns = [
        Column(j + 1, text, data.column(j), role_of(text)) for j, text in enumerate(headings)
    ]
    short = data.lines[(data.widths < width) & (rows.separator == " ")]
    _note_commented_rows(rows, notes)
    return Body(
        columns,
        data.lines,
        _declared_around(rows.take(~kept), header),
        ragged=int(short[0]) if len(short) else None,
        unfinished=rows.unfinished,
    )


def _declared_around(text: Rows, header: list[str]) -> Declared:
    """Return what is declared, with what the comments, titles and footers say."""
    lines = [*text.comments, *(" ".join(row) for row in text if row != header)]
    return replace(
        text.declared,
        missing=(*text.declared.missing, *declared_codes(lines)),
        speaks_of_water_years=any(map(_WATER_YEAR.search, lines)),
    )


@dataclass(frozen=True, eq=False)
class _Frame:
    rows: Rows
    width: int
    anchor: int
    """The column that tells a row of data from text: the dates, or else the years or numbers."""
    is_dated: bool

    @classmethod
    def of(cls, rows: Rows, hints: Hints) -> "_Frame":
        spread = rows.listed(step=len(rows) // _SAMPLE + 1)
        sample = list(filter(has_data, spread)) or list(islice(filter(has_data, rows), 5000))
        if not sample:
            aside = ", outside the lines that start with #" if rows.comments else ""
            raise InputError(f"it holds no numbers{aside}")
        sample = sample[len(sample) // 2 :]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        _refuse_years_across(rows, width)
        if (named := _place_of_named_column(rows, width, hints)) is not None:
            return cls(rows, width, named, is_dated=False)
        for fits in is_date, is_year, _is_value:
            for j in range(min(width, _SAMPLE)):
                if sum(j < len(row) and fits(row[j]) for row in sample) > len(sample) / 2:
                    return cls(rows, width, j, fits is not _is_value)
        return cls(rows, width, next(j for j, c in enumerate(sample[0]) if has_data([c])), False)

    @cached_property
    def is_data(self) -> Mask:
        anchors = self.rows.column(self.anchor)
        likely, other = (is_date, _is_value) if self.is_dated else (_is_value, is_date)
        is_data = per_cell(lambda cell: likely(cell) or other(cell), anchors)
        for i in np.flatnonzero(~is_data):
            is_data[i] = self._nearly_data(self.rows[i], anchors[i])
        for i in np.flatnonzero(is_data & (self.rows.widths > 28))[:_MOST_METADATA]:
            if heads_days(self.rows[i]):  # the header, which each page may repeat
                is_data[self.rows.equal_to(self.rows[i])] = False
        is_data[len(is_data) - self._summary_rows() :] = False
        return is_data

    def _summary_rows(self) -> int:
        """How many of the last rows are labelled as a mean, a total or the like."""
        last = self.rows.listed(max(len(self.rows) - 20, 1))[::-1]
        labelled = len(list(takewhile(_is_summary, last)))
        return labelled if labelled < len(last) / 2 else 0

    def _nearly_data(self, row: list[str], anchor: str) -> bool:
        """Such rows count as data, so that they cannot pass as titles."""
        if not anchor and any(cell in SIGNS or _is_limit(cell) for cell in row):  # it has no limit
            return True
        if anchor.lower() in ZERO_WORDS:
            return True
        is_full = len(row) == self.width > 1 and has_data(row)
        return anchor[:1].isdecimal() and is_full and not any(map(topic_of, row))

    def _lacks_only_its_anchor(self, row: list[str]) -> bool:
        if self.width == 1:
            return is_blank_word(row[0])
        is_blank = len(row) > self.anchor and is_blank_word(row[self.anchor])
        return is_blank and has_data(row) and not _is_summary(row)

    def first_data_row(self) -> int:
        """Metadata may hold numbers too, so pass over the few that come before a known heading."""
        rows, is_data = self.rows, self.is_data
        if not is_data.any():
            raise InputError("it holds no numbers")
        start, passed = int(is_data.argmax()), 0
        known = {tuple(row) for row in rows.listed(stop=start) if any(map(topic_of, row))}
        most_passed = min(is_data.sum() / 3, _MOST_METADATA)
        for i in range(start, len(rows)):
            passed += is_data[i]
            if passed > most_passed:
                break
            row, below = rows[i], i + int(is_data[i:].argmax())
            is_heading = any(map(topic_of, row)) and tuple(row) not in known and not has_data(row)
            if is_heading and not is_data[i] and filled_cells(row) >= filled_cells(rows[below]):
                start = below
        if are_site_numbers(rows, start):
            return start + 1
        while start and self._is_data_too(start - 1):
            start -= 1
        return start

    def below_parameters(self, start: int) -> int:
        """Return the first row of data below any short lines of numbers at `start`.

        Programs write such lines above a table, often with the number of its rows.
        """
        rows, data = self.rows, start + np.flatnonzero(self.is_data[start:])
        if self.width == 1:
            return int(data[1]) if self._starts_with_its_length(data) else start
        is_short = rows.widths[data] < self.width
        leading = int(is_short.argmin())
        if not 0 < leading <= min(_MOST_METADATA, len(data) / 3) or is_short[leading:].any():
            return start
        cells = [cell for i in data[:leading] for cell in rows[i]]
        if self.is_dated and any(map(is_year_or_date, cells)):
            return start
        gives_length = str(len(data) - leading) in cells
        is_under_header = start > 0 and rows.widths[start - 1] == self.width
        is_apart = rows.separator == " " and not is_under_header
        return int(data[leading]) if gives_length or is_apart else start

    def _starts_with_its_length(self, data: Integers) -> bool:
        """Tell whether a single column's only whole number is its first, and counts the rest."""
        cells = self.rows.column(0)[data]
        is_length = len(cells) > 5 and cells[0] == str(len(cells) - 1)
        is_text = self.rows.separator is not None
        return is_length and is_text and not any(map(str.isdecimal, cells[1:]))

    def _is_data_too(self, i: int) -> bool:
        """Of a row just above the data. With numbers as headings, a header has none above it."""
        if not self._lacks_only_its_anchor(self.rows[i]):
            return False
        has_row_above = i > 0 and filled_cells(self.rows[i - 1]) > min(
            1, filled_cells(self.rows[i]) - 1
        )
        is_header = heads_days(self.rows[i]) or are_site_numbers(self.rows, i)
        return self.width == 1 or (has_row_above and not is_header)

    def kept_rows(self, start: int, header: list[str], hints: Hints, notes: list[str]) -> Mask:
        """Repeats of the header are dropped, and other text is noted."""
        rows, kept = self.rows, self.is_data.copy()
        end = len(kept) - int(kept[::-1].argmax())
        kept[:start] = False
        above = rows.listed(stop=start)
        skipped: list[int] = []
        # An undated last row is a total, unless rows within the table lack their dates too.
        anchor_is_optional = not self.is_dated or hints.takes_whole_column or hints.by is not None
        for i in (start + np.flatnonzero(~kept[start:])).tolist():
            row = rows[i]
            if self.width == 1 and _SUMMARY.fullmatch(row[0]):  # the numbers below are statistics
                kept[i:] = False
                skipped += range(i, len(kept))
                break
            if header and row[: len(header)] == header:
                continue
            if i < end and self.width > 1 and row not in above:
                self._check_same_table(i, header, above)
            if self._lacks_only_its_anchor(row) and (anchor_is_optional or i < end):
                kept[i] = anchor_is_optional = True
            elif i < end and (has_data(row) or self.width == 1):
                kept[i] = True  # it is damaged, and its parser will say so
            else:
                skipped.append(i)
        if self._is_cut_short(kept):
            kept[-1] = False
            notes.append(f"left out line {rows.lines[-1]}, where the file is cut short")
        if skipped:
            example = quoted(" ".join(filter(None, rows[skipped[0]])))
            amount, line = count(len(skipped), "line"), rows.lines[skipped[0]]
            notes.append(f"left out {amount} of text, such as line {line}: {example}")
        return kept

    def _check_same_table(self, i: int, header: list[str], above: list[list[str]]) -> None:
        """Text among the data must not be another header, or name another site."""
        row = self.rows[i]
        label = re.split(r"[\s:=]", row[0])[0]
        like_headings = sum(bool(cell in header or topic_of(cell)) for cell in filter(None, row))
        if not has_data(row) and filled_cells(row) > 1 and like_headings > filled_cells(row) / 2:
            what = "a table with other columns"
        elif topic_of(label) == "site" and any(other[0].startswith(label) for other in above):
            what = "another site's table"
        else:
            return
        raise InputError(f"line {self.rows.lines[i]} starts {what}; give each table its own file")

    def _is_cut_short(self, kept: Mask) -> bool:
        widths = self.rows.widths[kept]
        return bool(
            self.rows.unfinished and kept[-1] and len(widths) > 1 and widths[-1] < widths[-2]
        )


def _possible_headers(rows: Rows, width: int, most: int) -> Iterator[list[str]]:
    """Yield the rows from the top, down to where `most` of them have looked like data."""
    like_data = 0
    for row in rows:
        yield row
        like_data += len(row) >= width and has_data(row)
        if like_data > most:
            return


def _place_of_named_column(rows: Rows, width: int, hints: Hints) -> int | None:
    """Where a sample is all of one column, that column alone says which rows are data."""
    wanted = str(hints.column).strip().lower()
    for row in _possible_headers(rows, width, _SAMPLE) if hints.takes_whole_column else []:
        headings = [cell.lower() for cell in row]
        if len(row) == width and headings.count(wanted) == 1 and not has_data(row):
            return headings.index(wanted)
    return None


def _note_commented_rows(rows: Rows, notes: list[str]) -> None:
    like_data = [line for line in rows.comments if re.match(r"#\d", line)]
    if like_data:
        amount, example = count(len(like_data), "line"), quoted(like_data[0])
        notes.append(f"left out {amount} that # marks as a comment, such as {example}")


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row), ""))) and not any(map(is_date, row))


def _is_limit(cell: str) -> bool:
    return bool(re.match(r"[<>≤≥~] ?[\d.]", cell) or split_limit(cell)[0])


def _is_value(cell: str) -> bool:
    return is_number(cell) or _is_limit(cell)


def _refuse_years_across(rows: Rows, width: int) -> None:
    for row in _possible_headers(rows, width, _MOST_METADATA):
        years = [int(cell) for cell in row if cell.isdecimal() and is_year(cell)]
        if len(years) >= max(3, len(row) - 3) and years == list(range(years[0], years[-1] + 1)):
            raise InputError("it has a column for each year; transpose it, so that years run down")


def _check_widths(data: Rows, width: int, has_header: bool) -> None:
    for i in np.flatnonzero(data.widths > width):
        extra = data[i][width:]
        if any(map(is_number, extra)) or (has_header and data.separator != " " and any(extra)):
            raise InputError(
                f"line {data.lines[i]} has {data.widths[i]} cells where the table has {width}; "
                f"a number that holds the separator needs quotes, or else {option('separator')} "
                "names the right one"
            )
