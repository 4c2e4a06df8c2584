"""The search for a table's header and data among a file's rows, apart from titles and footers."""

import math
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
from ppccsim.records.layout.body import Body, Column
from ppccsim.records.layout.calendar_tables import calendar_runs
from ppccsim.records.parsing.dates import is_date, is_year, is_year_or_date
from ppccsim.records.parsing.headings import role_of, topic_of
from ppccsim.records.parsing.missing_codes import declared_codes, is_blank_word
from ppccsim.records.parsing.numbers import SIGNS, ZERO_WORDS, is_number, split_limit
from ppccsim.records.rows import Declared, Mask, Rows, per_cell
from ppccsim.records.sources.delimited_text import has_data

_SAMPLE = 200
_HEADER_ROWS = 4  # names, units and formats may each have a row
_MOST_METADATA = 20  # the most rows above the header that may look like data
_WATER_YEAR = re.compile(r"(water|hydrologic\w*)[ _-]year", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(mean|average|median|total|sum|min|max|minimum|maximum|std|stdev|sd|count)\b.*", re.IGNORECASE
)


def find_body(rows: Rows, hints: Hints, notes: list[str]) -> Body:
    finder = _RowFinder.of(rows, hints)
    if rows.headed:
        header, start = rows[0], 1
    else:
        first = finder.first_data_row()
        start = finder.below_parameters(first)
        header = _header_above(rows, start, finder.width, finder.anchor, hints.column)
        finder.note_titles(first, start, header, notes)
    kept = finder.kept_rows(start, header, hints, notes)
    data = rows.take(kept)
    if not len(data):
        raise InputError("it holds no numbers")
    width = max(finder.width, len(header))
    size_limits.check_table(len(data), width)
    _check_widths(data, width, bool(header))
    headings = header + [""] * (width - len(header))
    roles = list(map(role_of, headings))
    columns = [Column(j + 1, headings[j], data.column(j), roles[j]) for j in range(width)]
    short = data.lines[(data.widths < width) & (rows.separator == " ")]
    if commented := [line for line in rows.comments if re.match(r"#\d", line)]:
        amount, example = count(len(commented), "line"), quoted(commented[0])
        notes.append(f"left out {amount} that # marks as a comment, such as {example}")
    declared = _declared_around(rows.take(~kept), header)
    short_line = int(short[0]) if len(short) else None
    return Body(columns, data.lines, declared, short_line, rows.unfinished)


def _declared_around(text: Rows, header: list[str]) -> Declared:
    """Return a table's declared facts, plus those stated in its comments, titles and footers."""
    lines = [*text.comments, *(" ".join(row) for row in text if row != header)]
    missing = (*text.declared.missing, *declared_codes(lines))
    has_water_years = any(map(_WATER_YEAR.search, lines))
    return replace(text.declared, missing=missing, mentions_water_years=has_water_years)


@dataclass(frozen=True, eq=False)
class _RowFinder:
    """The rules that tell a table's rows of data from the rows of text around them."""

    rows: Rows
    width: int
    anchor: int
    """The index of the date, year or value column whose cell shows whether a row is data."""
    is_dated: bool

    @classmethod
    def of(cls, rows: Rows, hints: Hints) -> "_RowFinder":
        spread = rows.listed(step=len(rows) // _SAMPLE + 1)
        sample = list(filter(has_data, spread)) or list(islice(filter(has_data, rows), 5000))
        if not sample:
            aside = ", outside the lines that start with #" if rows.comments else ""
            raise InputError(f"it holds no numbers{aside}")
        sample = sample[len(sample) // 2 :]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        _refuse_years_across(rows, width)
        if (named := _index_of_named_column(rows, width, hints)) is not None:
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
            is_data[i] = self._is_irregular_data(self.rows[i], anchors[i])
        for i in np.flatnonzero(is_data & (self.rows.widths > 28))[:_MOST_METADATA]:
            if _is_calendar_header(self.rows[i]):  # each page may repeat the header
                is_data[self.rows.equal_to(self.rows[i])] = False
        last_rows = self.rows.listed(max(len(self.rows) - 20, 1))
        summaries = len(list(takewhile(_is_summary, reversed(last_rows))))
        if summaries < len(last_rows) / 2:  # a few last rows are labelled as means or totals
            is_data[len(is_data) - summaries :] = False
        return is_data

    def _is_irregular_data(self, row: list[str], anchor: str) -> bool:
        """Tell whether a row is data rather than a title, though its date or value is irregular."""
        if not anchor and any(cell in SIGNS or _is_limit(cell) for cell in row):
            return True  # it is censored, and no limit is given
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
        """Return the index of the first row of data, skipping numeric metadata above a header."""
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
            if is_heading and not is_data[i] and _filled_cells(row) >= _filled_cells(rows[below]):
                start = below
        if _are_site_numbers(rows, start):
            return start + 1
        while start and self._is_data_too(start - 1):
            start -= 1
        return start

    def below_parameters(self, start: int) -> int:
        """Return the index of the first row of data, skipping any short lines of numbers.

        Programs write such lines above a table, often to give the number of its rows.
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
        """Tell whether the first number of a one-column file is just the count of the rest."""
        cells = self.rows.column(0)[data]
        is_length = len(cells) > 5 and cells[0] == str(len(cells) - 1)
        is_text = self.rows.separator is not None
        return is_length and is_text and not any(map(str.isdecimal, cells[1:]))

    def _is_data_too(self, i: int) -> bool:
        """Tell whether row `i`, just above the data, is also data but has a blank date or value."""
        row = self.rows[i]
        if not self._lacks_only_its_anchor(row):
            return False
        # A header may consist of numbers too, but then no row like it stands above it.
        has_row_above = i > 0 and _filled_cells(self.rows[i - 1]) >= min(2, _filled_cells(row))
        is_header = _is_calendar_header(row) or _are_site_numbers(self.rows, i)
        return self.width == 1 or (has_row_above and not is_header)

    def note_titles(self, first: int, start: int, header: list[str], notes: list[str]) -> None:
        """Note the lines above the table that were taken as titles although they hold numbers."""
        rows = self.rows
        above = rows[start - 1] if start else []
        titles = {i for i in range(first, start) if self.is_data[i]}
        is_doubtful = (above != header or self.width == 1) and not any(map(topic_of, above))
        if is_doubtful and re.search(r"\d", "".join(above)):
            titles.add(start - 1)
        for i in sorted(titles):
            notes.append(f"took line {rows.lines[i]} as a title: {quoted(' '.join(rows[i]))}")

    def kept_rows(self, start: int, header: list[str], hints: Hints, notes: list[str]) -> Mask:
        """Return the mask of the rows to keep. Drop repeated headers, and note any other text."""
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
                kept[i] = True  # it is damaged, which will be reported when it is parsed
            else:
                skipped.append(i)
        widths = rows.widths[kept]
        if rows.unfinished and kept[-1] and len(widths) > 1 and widths[-1] < widths[-2]:
            kept[-1] = False
            notes.append(f"left out line {rows.lines[-1]}, where the file is cut short")
        if skipped:
            example = quoted(" ".join(filter(None, rows[skipped[0]])))
            amount, line = count(len(skipped), "line"), rows.lines[skipped[0]]
            notes.append(f"left out {amount} of text, such as line {line}: {example}")
        return kept

    def _check_same_table(self, i: int, header: list[str], above: list[list[str]]) -> None:
        """Raise an error if a row of text among the data starts another table or another site."""
        row = self.rows[i]
        label = re.split(r"[\s:=]", row[0])[0]
        like_headings = sum(bool(cell in header or topic_of(cell)) for cell in filter(None, row))
        if not has_data(row) and _filled_cells(row) > 1 and like_headings > _filled_cells(row) / 2:
            what = "a table with other columns"
        elif topic_of(label) == "site" and any(other[0].startswith(label) for other in above):
            what = "another site's table"
        else:
            return
        raise InputError(f"line {self.rows.lines[i]} starts {what}; give each table its own file")


def _possible_headers(rows: Rows, width: int, most: int) -> Iterator[list[str]]:
    """Yield the rows from the top, until more than `most` of them have looked like data."""
    like_data = 0
    for row in rows:
        yield row
        like_data += len(row) >= width and has_data(row)
        if like_data > most:
            return


def _index_of_named_column(rows: Rows, width: int, hints: Hints) -> int | None:
    """Return the index of the column that the user named as the sample, or None."""
    wanted = str(hints.column).strip().lower()
    for row in _possible_headers(rows, width, _SAMPLE) if hints.takes_whole_column else []:
        headings = [cell.lower() for cell in row]
        if len(row) == width and headings.count(wanted) == 1 and not has_data(row):
            return headings.index(wanted)
    return None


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


def _header_above(
    rows: Rows, start: int, width: int, anchor: int, wanted: str | int | None
) -> list[str]:
    """Return the row just above the data that best names its columns, or [] if none fits."""
    first, by_spaces = rows[start], rows.separator == " "
    widest = width if by_spaces else math.inf  # a sentence splits at its spaces
    candidates = []
    for i in reversed(range(max(start - _HEADER_ROWS, 0), start)):
        row, phrases = rows[i], rows.phrases.get(rows.lines[i], [])
        if not re.search(r"\w", "".join(row)):
            continue
        if by_spaces and len(row) > width:
            row = phrases if len(phrases) == width else _with_units_joined(row)
        if len(row) == width - 1 and first[0] == "1" and anchor:
            row = ["", *row]  # R gives row names no heading
        fits = min(_filled_cells(first), width) <= len(row) <= widest
        is_title = _filled_cells(row) < min(width, 2) and row[0]
        if not fits or is_title or _is_metadata(row):
            break
        candidates.append(row)

    def preference(row: list[str]) -> tuple[bool, bool, int]:
        has_wanted = str(wanted).strip().lower() in map(str.lower, row)
        return has_wanted, bool(calendar_runs(row)), len(set(map(topic_of, row)) - {None})

    return max(candidates, key=preference, default=[])


def _filled_cells(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_calendar_header(row: list[str]) -> bool:
    return bool(calendar_runs(row)) and not any(map(is_year, row))


def _is_metadata(row: list[str]) -> bool:
    """Tell whether a row is metadata, such as a label and its value, rather than a header."""
    has_value = any(map(is_date, row)) or (has_data(row) and topic_of(row[0]) in ("site", "other"))
    return has_value and not _is_calendar_header(row)


def _are_site_numbers(rows: Rows, i: int) -> bool:
    """Tell whether row `i` is a header of site numbers, which are longer than the values below."""
    row, below = rows[i], rows.take(slice(i + 1, None))

    def stands_out(j: int) -> bool:
        margin = 1 if len(row) == 1 and row[j][0] != "0" else 0
        lengths = (len(re.split(r"[.,]", cell)[0]) for cell in below.column(j) if is_number(cell))
        return len(below) > 0 and all(len(row[j]) > length + margin for length in lengths)

    filled = [j for j, cell in enumerate(row) if cell]
    return all(re.fullmatch(r"\d{4,15}", row[j]) and stands_out(j) for j in filled)


def _with_units_joined(words: list[str]) -> list[str]:
    return re.findall(r"[^\s(\[]+(?: [(\[].{0,40}?[)\]])?", " ".join(words))
