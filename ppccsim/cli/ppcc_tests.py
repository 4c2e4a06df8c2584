"""What `test` and `regional` share: the options of a PPCC test, and the layout of its results."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ppccsim._support.checks import InputError, Range
from ppccsim.cli.options import DISTRIBUTION_HELP, PositionsOption, TableOption
from ppccsim.cli.output import to_json_data
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family
from ppccsim.output.text_table import TextTable
from ppccsim.records.hints import Need

if TYPE_CHECKING:
    from ppccsim.inference.result import PpccResult
    from ppccsim.records.record import Record


class Extreme(StrEnum):
    MIN = "min"
    MAX = "max"


@dataclass(frozen=True)
class Testing:
    """The options that say which hypothesis is tested, on which values, and at what level."""

    distribution: Annotated[str, Option("--distribution", "-d", help=DISTRIBUTION_HELP)]
    shape: Annotated[
        float | None,
        Option(
            help="Give a shape that is known in advance. Never give one that was fitted to the "
            "same data, here or as in 'scipy:gamma(a=2.3)': the 5% test would reject far too "
            "seldom. [default: estimate it, and allow for that]"
        ),
    ] = None
    shape_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Estimate the shape within this range.")
    ] = None
    alpha: Annotated[float, Option(help="Test at this significance level.")] = 0.05
    positions: PositionsOption = None
    table: TableOption = None
    resolution: Annotated[
        str,
        Option(
            metavar="STEP",
            help="Give the step to which the values were rounded, auto to detect it, or 0 to "
            "ignore rounding.",
        ),
    ] = "auto"
    annual: Annotated[
        Extreme | None,
        Option(case_sensitive=False, help="Test the annual minima or maxima of daily flows."),
    ] = None
    drop_zeros: Annotated[
        bool,
        Option(
            "--drop-zeros",
            help="Test only the values that are not zero. If zeros stand for values too small to "
            "measure, use `test --above` instead.",
        ),
    ] = False

    @property
    def need(self) -> Need:
        return Need(self.annual and self.annual.value)

    def family(self) -> Family:
        from ppccsim.families.define_family import with_shape_range
        from ppccsim.inference.user_tables import tables_in

        if self.shape is not None and self.shape_range is not None:
            raise InputError("--shape-range is for a shape that is estimated, but --shape gives it")
        tables = tables_in(self.table) if self.table else []
        user_families = [table.distribution for table in tables if table.identity.signature]
        if self.distribution in user_families and self.distribution not in FAMILIES:
            raise InputError(
                f"{self.distribution} is a family of your own, and r needs its quantiles, which no "
                "table file holds; name it as python:MODULE:NAME"
            )
        return with_shape_range(self.distribution, self.shape_range)

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments that `ppcc_test` and `regional_test` both take."""
        keywords = {"shape": self.shape, "positions": self.positions, "table": self.table}
        try:
            return keywords | {"resolution": float(self.resolution)}
        except ValueError:  # a word, which the test checks
            return keywords | {"resolution": self.resolution}


def result_json(result: "PpccResult", record: "Record", alpha: float) -> dict[str, Any]:
    """Return a test's result for JSON, with its critical value and the origin of its data."""
    about_level = {"alpha": alpha, "critical_value": result.critical_value(alpha)}
    about_data = {key: getattr(record, key) for key in ("site", "column", "left_out", "notes")}
    return to_json_data(result) | about_level | about_data


def results_table(results: dict[str, "PpccResult"], alpha: float, heading: str) -> TextTable:
    from ppccsim.inference.result import format_pvalue, is_rejected, verdict

    has_shape = any(result.shape is not None for result in results.values())
    rows = [
        [
            site,
            str(result.n),
            *([f"{result.shape:.3f}"] if has_shape else []),
            f"{result.statistic:.5f}",
            format_pvalue(result.pvalue, result.pvalue_relation, bare=True),
            verdict(is_rejected(result, alpha)),
        ]
        for site, result in results.items()
    ]
    header = [heading, "n", *(["shape"] if has_shape else []), "r", "p", "verdict"]
    return TextTable("", header, rows)
