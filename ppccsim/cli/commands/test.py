"""The command `ppccsim test`."""

from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from ppccsim._support.checks import InputError
from ppccsim._support.text import brief_list
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.cli.data_files import DATA, Reading, note_what_was_read
from ppccsim.cli.options import (
    DISTRIBUTION_HELP,
    STATISTIC_HELP,
    Annualising,
    FormatOption,
    LocOption,
    PlotOption,
    ScaleOption,
)
from ppccsim.cli.output import note, print_json
from ppccsim.cli.ppcc_tests import Limits, Testing, prepare
from ppccsim.cli.test_results import CHOOSING_NOTE, result_json, results_table
from ppccsim.output.text_table import Format

if TYPE_CHECKING:
    from ppccsim.inference.result import GofResult
    from ppccsim.records.record import Record


def test(
    *,
    data: Annotated[str, DATA],
    distributions: Annotated[list[str], Option("--distribution", "-d", help=DISTRIBUTION_HELP)],
    statistics: Annotated[
        list[str] | None, Option("--statistic", help=f"{STATISTIC_HELP} [default: ppcc]")
    ] = None,
    loc: LocOption = None,
    scale: ScaleOption = None,
    testing: Testing,
    method: Annotated[
        str | None,
        Option(
            help="Choose how to allow for an estimated shape: calibrated, bootstrap or "
            "vogel-mcmartin."
        ),
    ] = None,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Test each group in this column separately.")
    ] = None,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
    band: Annotated[
        str | None,
        Option(help="Draw a simultaneous or a pointwise band on the plot. [default: simultaneous]"),
    ] = None,
    limits: Limits,
    annualising: Annualising,
    reading: Reading,
) -> None:
    """Test whether a sample follows a distribution.

    Repeat --distribution or --statistic for one table of all their results.
    """
    from ppccsim.inference.gof_test import gof_test
    from ppccsim.statistics.find_statistic import find_statistic

    families = [testing.family(name) for name in dict.fromkeys(distributions)]
    chosen = [find_statistic(name) for name in dict.fromkeys(statistics or ["ppcc"])]
    if band is not None and plot is None:
        warn(f"--band {band} had no effect: it describes the plot, and there is no --plot")
    is_sample = testing.annual is None
    records = reading.read([data], testing.need, by=by, sample=is_sample, limits=is_sample)
    if len(records) > 1 and by is None:
        raise InputError(
            f"{data} holds the sites {brief_list(records)}; choose one with --site, test each with "
            "--by and their column, or use `regional`"
        )
    # Zeros are refused at once only if every family takes logarithms.
    most_lenient = min(families, key=lambda family: family.log)
    prepared, unprepared = prepare(records, most_lenient, testing, annualising, limits)
    note_what_was_read(list(prepared.values()), "group")
    layout = _Layout(by, len(families) * len(chosen) > 1, testing.alpha)
    results: dict[_Key, GofResult] = {}
    left_out = {_Key(group): reason for group, reason in unprepared.items()}
    keywords: dict[str, Any] = testing.keywords()
    keywords |= {"method": method, "loc": loc, "scale": scale}
    for (group, record), family, statistic in product(prepared.items(), families, chosen):
        key = _Key(group, family.name, statistic.name)
        keywords |= {"statistic": statistic, "censored": record.censored, "side": record.side}
        try:
            with prefixed_messages(layout.subject(key) or record.source):
                results[key] = gof_test(record.flows, family, **keywords)
        except InputError as error:
            left_out[key] = str(error)
    if not results:
        raise InputError(next(reason for key, reason in left_out.items() if key.distribution))
    for key, reason in left_out.items():
        subject = layout.subject(key)
        note(f"note: left out {subject}: {reason.removeprefix(f'{subject}: ')}")
    if plot:
        from ppccsim.output import figures, probability_plots

        drawn = [
            (by and key.group, prepared[key.group].column, own) for key, own in results.items()
        ]
        figures.save(probability_plots.results_figure(drawn, band), plot)
    if style is Format.JSON:
        print_json(layout.as_json(results, prepared, left_out))
    else:
        print(layout.as_text(results, style))


class _Key(NamedTuple):
    """Which test a result is of. A group that no test could take has no distribution."""

    group: str
    distribution: str = ""
    statistic: str = ""


class _Layout(NamedTuple):
    by: str | None
    is_several: bool
    """Whether there are several distributions or statistics."""
    alpha: float

    def subject(self, key: _Key) -> str:
        """Return the words that tell one test from the others, if there are others."""
        parts = [] if self.by is None else [f"group {key.group}"]
        if self.is_several and key.distribution:
            parts.append(f"{key.distribution} by {key.statistic}")
        return ", ".join(parts)

    def as_json(
        self,
        results: dict[_Key, "GofResult"],
        records: dict[str, "Record"],
        left_out: dict[_Key, str],
    ) -> Any:
        each = {k: result_json(own, records[k.group], self.alpha) for k, own in results.items()}
        if self.is_several:
            reasons = {self.subject(key): reason for key, reason in left_out.items()}
            tests = list(each.values())
            return {"by": self.by, "tests": tests, "left_out": reasons, "note": CHOOSING_NOTE}
        if self.by is None:
            return next(iter(each.values()))
        groups = {key.group: result for key, result in each.items()}
        reasons = {key.group: reason for key, reason in left_out.items()}
        return {"by": self.by, "groups": groups, "left_out": reasons}

    def as_text(self, results: dict[_Key, "GofResult"], style: Format) -> str:
        from ppccsim.inference.result import advice_on_power, describe, is_rejected

        if style is Format.TEXT and self.by is None and not self.is_several:
            return describe(next(iter(results.values())), self.alpha)
        groups, distributions, statistics = map(list, zip(*results, strict=True))
        labels = {self.by or "site": groups} if self.by or not self.is_several else {}
        notes = []
        if self.is_several:
            labels |= {"distribution": distributions, "statistic": statistics}
            notes.append(CHOOSING_NOTE)
        weak = [
            result
            for result in results.values()
            if "ad" not in statistics
            and not is_rejected(result, self.alpha)
            and advice_on_power(result)
        ]
        if weak:
            names = brief_list(dict.fromkeys(result.distribution for result in weak))
            notes.append(f"{names}: {advice_on_power(weak[0])}.")
        if style is Format.CSV and notes:  # a CSV file has no footer
            note("\n".join(f"note: {line}" for line in notes))
        table = results_table(list(results.values()), labels, self.alpha, "\n".join(notes))
        return table.render(style)
