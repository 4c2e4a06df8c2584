"""The layout of test results, as JSON and as the rows of a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppccsim.cli.output import to_json_data
from ppccsim.output.text_table import TextTable

if TYPE_CHECKING:
    from ppccsim.inference.result import GofResult
    from ppccsim.records.record import Record

CHOOSING_NOTE = (
    "The largest p-value does not identify the true family: a test that does not reject may only "
    "lack power."
)
_OUTSIDE = ": outside the support"


def result_json(result: "GofResult", record: "Record", alpha: float) -> dict[str, Any]:
    """Return a test's result for JSON, with its critical value and the origin of its data."""
    about_level = {"alpha": alpha, "critical_value": result.critical_value(alpha)}
    about_data = {key: getattr(record, key) for key in ("site", "column", "left_out", "notes")}
    return to_json_data(result) | about_level | about_data


def results_table(
    results: Sequence["GofResult"], labels: dict[str, list[str]], alpha: float, footer: str = ""
) -> TextTable:
    """Return a row for each result. `labels` holds the first columns, by their headings."""
    from ppccsim.inference.result import format_pvalue, is_rejected, shown_relation, verdict

    columns = labels | {"n": [str(result.n) for result in results]}
    for name, style in ("shape", ".3f"), ("loc", ".6g"), ("scale", ".6g"):
        values = [getattr(result, name) for result in results]
        if any(value is not None for value in values):
            columns[name] = ["" if x is None or np.isnan(x) else f"{x:{style}}" for x in values]
    symbols = {result.model.statistic.symbol for result in results}
    heading = "value" if len(symbols) > 1 or symbols & {*columns, "p"} else symbols.pop()
    header = [*columns, heading, "p", "verdict"]
    outcomes = [
        [
            f"{result.statistic:.5f}",
            format_pvalue(result.pvalue, shown_relation(result), bare=True),
            verdict(is_rejected(result, alpha)) + (_OUTSIDE if result.outside_support else ""),
        ]
        for result in results
    ]
    rows = [[*first, *last] for *first, last in zip(*columns.values(), outcomes, strict=True)]
    return TextTable("", header, rows, footer)
