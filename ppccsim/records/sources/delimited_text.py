"""Splits delimited or aligned text into cells: finds the separator, and sets comments aside."""

import csv
import re
from collections.abc import Iterator
from itertools import chain
from statistics import median_high

from ppccsim._support.checks import InputError, option
from ppccsim.records import size_limits
from ppccsim.records.hints import Hints
from ppccsim.records.parsing.dates import CLOCK, is_date
from ppccsim.records.parsing.numbers import is_number, split_limit
from ppccsim.records.rows import Rows
from ppccsim.records.sources.plain_text import check_lines, excerpt, long_lines, numbered_lines

_SEPARATORS = ["\t", ";", "|", ",", " ", ""]  # in order of preference; "" is one column
_NEVER_IN_CELLS = _SEPARATORS[:3]
_SAMPLE = 150
_LONGEST_QUOTE = 20  # the most lines that a quoted cell may span
_MOST_METADATA = 1000  # the most lines with numbers that may stand above a header


def is_comment(line: str) -> bool:
    """Return whether a line starts with a # that is not an error like #N/A or a column heading."""
    return line.startswith(("#", '"#')) and not re.match(r'"?#(N/?[AV]|[A-Z/0]+[!?]|[,;]\w)', line)


def has_data(row: list[str]) -> bool:
    return any(is_number(split_limit(cell)[1]) or is_date(cell) for cell in row)


def split(text: str, hints: Hints) -> Rows:
    length = check_lines(text)
    lines = [line for line in excerpt(text) if line.strip() and not is_comment(line.lstrip())]
    separator = _choose_separator(lines, hints) if hints.separator is None else hints.separator
    hints.use("separator")
    _check_size(text, length, lines, separator)
    comments: list[str] = []
    rows = _rows(text, separator, comments)
    first = [next(rows, (0, []))]
    # A header is often the last comment before the data.
    commented = split_line(comments[-1].strip().lstrip("# "), separator) if comments else []
    if has_data(_stripped(first[0][1])) and len(commented) == len(first[0][1]) > 1:
        first.insert(0, (0, commented))
    return Rows.of(
        chain(first, rows),
        separator=separator,
        comments=comments,
        phrases=_split_at_wide_gaps(text) if separator == " " else {},
        unfinished=bool(text[text.rfind("\n") + 1 :].strip()),
    )


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes but with the spaces around them."""
    if not separator:
        return [line.strip().strip('"')]
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return split_line(line.replace('"', ""), separator)
    if '="' not in line:
        return cells
    return [cell[1:].strip('" ') if cell[:2] == '="' else cell for cell in cells]


def _split_at_wide_gaps(text: str) -> dict[int, list[str]]:
    """Return the lines that may be the header, each split only at runs of two or more spaces."""
    phrases, with_data = {}, 0
    for number, line in numbered_lines(text):
        phrases[number] = re.split(r"\s{2,}", line.strip())
        with_data += not is_comment(line.lstrip()) and has_data(line.split())
        if with_data > _MOST_METADATA:
            break
    return phrases


def _stripped(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row]


def _check_size(text: str, length: int, lines: list[str], separator: str) -> None:
    widths = [len(split_line(line[:50_000], separator)) for line in lines[-_SAMPLE:]]
    size_limits.check_table(length, median_high(widths or [1]))
    for start, end in long_lines(text, size_limits.MOST_COLUMNS) if separator else []:
        line = text[start:end]
        cells = len(line.split()) if separator == " " else 1 + line.count(separator)
        size_limits.check_table(1, cells)


def _choose_separator(lines: list[str], hints: Hints) -> str:
    """Return the separator that splits the lines most cleanly into numbers, dates and times."""
    sample = lines[-_SAMPLE // 2 :] + lines[:: len(lines) // _SAMPLE * 2 + 1]
    scores = {mark: sum(_score(line[:500], mark) for line in sample) for mark in _SEPARATORS}
    best = next(mark for mark, score in scores.items() if score >= 0.95 * max(scores.values()))
    numbers = [line.strip() for line in lines if is_number(line.strip())] if scores[""] else []
    if best in (",", " ") and scores[""] >= 0.95 * scores[best] and numbers:
        return _one_column_or_two(lines, numbers, best, hints)
    return best


def _score(line: str, separator: str) -> float:
    """Score from 0 to 1 how cleanly a separator splits a line into numbers, dates and times."""
    row = _stripped(split_line(line, separator))
    values = [cell for cell in row if has_data([cell]) or re.fullmatch(CLOCK, cell, re.IGNORECASE)]
    if not values or (separator and len(row) == 1):
        return 0
    if separator in _NEVER_IN_CELLS:
        return 1
    if separator == " " and re.search(r"[^\d\s],|,[^\d\s]", re.sub(r'"[^"]*"', "", line)):
        return 0.5  # a comma that touches a word is neither punctuation nor a decimal mark
    share_of_digits = sum(map(str.isdecimal, "".join(values))) / sum(map(str.isdecimal, line))
    return 0.5 + share_of_digits / 2


def _one_column_or_two(lines: list[str], numbers: list[str], mark: str, hints: Hints) -> str:
    """Return the separator for lines like `1950,12`: `mark` if two cells, or "" if one number."""
    above = lines[: _stripped(lines).index(numbers[0])]
    starts = [number.partition(mark)[0] for number in numbers]
    are_years = all(re.fullmatch(r"(1[89]|20)\d\d", start) for start in starts)
    if hints.decimal == ",":
        hints.use("decimal")
        return ""
    if are_years or (above and mark == "," and mark in above[-1]):
        return mark
    if above or not all(mark in number for number in numbers):
        return ""
    raise InputError(
        f"a line such as {numbers[0]!r} could be one number or two; say which with "
        f"{option('separator', 'none')} or {option('separator', 'space' if mark == ' ' else mark)}"
    )


def _rows(text: str, separator: str, comments: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each filled row, and add the comments to `comments`."""
    padding = separator + ' \t\u00a0"'
    for number, line in _joined_lines(text, separator):
        content = line.lstrip(padding)
        if content[:1] == "#" and is_comment(line.lstrip()):
            comments.append(line)
        elif content:
            yield number, split_line(line, separator)


def _joined_lines(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, rejoining any quoted cell that spans lines unless it spans data."""
    opens = re.compile(f'(^|{re.escape(separator)})"[^"]*$')
    held: list[tuple[int, str]] = []
    for number, line in numbered_lines(text):
        has_odd_quotes = '"' in line and line.count('"') % 2 == 1
        if held and len(held) < _LONGEST_QUOTE and not has_data(split_line(line, separator)[:1]):
            held.append((number, line))
            if has_odd_quotes:
                yield held[0][0], " ".join(part for _, part in held)
                held = []
            continue
        if held:
            yield from held
            held = []
        if has_odd_quotes and opens.search(line) and not is_comment(line):
            held = [(number, line)]
        else:
            yield number, line
    yield from held
