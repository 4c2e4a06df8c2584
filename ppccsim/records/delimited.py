"""Lines of text into cells: finds the separator, and sets comments aside."""

import csv
import re
import shlex

from ppccsim._checks import InputError
from ppccsim.records.dates import is_date
from ppccsim.records.numbers import is_number, split_limit
from ppccsim.records.record import Hints, Rows

_SEPARATORS = ["\t", ";", "|", ",", " ", ""]  # in order of preference; "" is one column
_SAMPLE = 150


def is_comment(line: str) -> bool:
    """Spreadsheets spell errors such as #N/A with the same sign."""
    return line.startswith(("#", '"#')) and not re.match(r'"?#(N/?[AV]|[A-Z/0]+[!?])', line)


def has_data(row: list[str]) -> bool:
    return any(is_number(split_limit(cell)[1]) or is_date(cell) for cell in row)


def split(lines: list[str], hints: Hints) -> Rows:
    comments = [line for line in lines if is_comment(line.lstrip())]
    kept = {
        n: line for n, line in enumerate(lines, 1) if line.strip() and not is_comment(line.lstrip())
    }
    separator = _choose(list(kept.values()), hints) if hints.separator is None else hints.separator
    rows = _split_all(kept, separator)
    filled = {number: row for number, row in rows.items() if any(row)}
    # A header is often the last comment.
    commented = _split_line(comments[-1].strip().lstrip("# "), separator) if comments else []
    if (
        filled
        and has_data(first := next(iter(filled.values())))
        and len(commented) == len(first) > 1
    ):
        filled = {0: commented} | filled
    return Rows(list(filled.values()), list(filled), separator, comments, bool(lines[-1].strip()))


def _choose(lines: list[str], hints: Hints) -> str:
    """The separator that turns the most of the file into numbers and dates."""
    sample = lines[-_SAMPLE // 2 :] + lines[:: len(lines) // _SAMPLE * 2 + 1]

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            row = _split_line(line[:2000], separator)
            cells = [cell for cell in row if cell]
            if cells and (len(row) > 1 or not separator):
                share = sum(is_number(cell) or is_date(cell) for cell in cells) / len(cells)
                # Words in cells are ordinary, while tabs and semicolons are rarely anything else.
                total += (
                    (share > 0)
                    if separator in ("\t", ";", "|")
                    else (share > 0) * (0.5 + share / 2)
                )
        return total

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = next(mark for mark, value in scores.items() if value >= 0.95 * max(scores.values()))
    numbers = [line.strip() for line in lines if is_number(line.strip())] if scores[""] else []
    if best in (",", " ") and scores[""] >= 0.95 * scores[best] and numbers:
        return _one_column_or_two(lines, numbers, best, hints)
    return best


def _one_column_or_two(lines: list[str], numbers: list[str], mark: str, hints: Hints) -> str:
    """Lines such as `1950,12` are a year and a value, or one number."""
    above = lines[: [line.strip() for line in lines].index(numbers[0])]
    starts = [number.partition(mark)[0] for number in numbers]
    are_years = all(re.fullmatch(r"(1[89]|20)\d\d", start) for start in starts)
    if hints.decimal == ",":
        return ""
    if are_years or (above and mark == "," and mark in above[-1]):
        return mark
    if above or not all(mark in number for number in numbers):
        return ""
    raise InputError(
        f"a line such as {numbers[0]!r} could be one number or two; "
        f"say which with --separator none or --separator {'space' if mark == ' ' else mark}"
    )


def _split_all(lines: dict[int, str], separator: str) -> dict[int, list[str]]:
    """Cells by line number. A quoted cell may run on, but never over a line of data."""
    rows, unfinished, start = {}, "", 0
    for number, line in lines.items():
        if unfinished and not has_data(_split_line(line, separator)[:1]) and number < start + 20:
            unfinished += " " + line
            rows[start] = _split_line(unfinished, separator)
            unfinished *= unfinished.count('"') % 2
            continue
        rows[number], unfinished = _split_line(line, separator), ""
        if line.count('"') % 2 and re.search(f'(^|{re.escape(separator)})"[^"]*$', line):
            closes = any(lines.get(number + ahead, "").count('"') % 2 for ahead in range(1, 20))
            unfinished, start = line * closes, number
    return rows


def _split_line(line: str, separator: str) -> list[str]:
    if not separator:
        return [line.strip().strip('"').strip()]
    if '"' not in line:
        return (
            line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
        )
    try:
        if separator == " ":
            return shlex.split(line)
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        return _split_line(line.replace('"', ""), separator)
    return [
        cell.removeprefix("=").strip('" ') if cell[:2] == '="' else cell.strip() for cell in cells
    ]
