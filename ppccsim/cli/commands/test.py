"""The command `ppccsim test`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ppccsim._support.checks import InputError
from ppccsim._support.text import brief_list
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.cli.data_files import DATA, Reading, apply_to_each, note_what_was_read
from ppccsim.cli.options import Annualising, FormatOption, PlotOption
from ppccsim.cli.output import note, print_json
from ppccsim.cli.ppcc_tests import Limits, Testing, prepare, result_json, results_table
from ppccsim.output.text_table import Format

if TYPE_CHECKING:
    from ppccsim.inference.result import PpccResult
    from ppccsim.records.record import Record


def test(
    *,
    data: Annotated[str, DATA],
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
    """Test whether a sample follows a distribution."""
    from ppccsim.inference.ppcc_test import ppcc_test
    from ppccsim.inference.result import describe

    family = testing.family()
    if band is not None and plot is None:
        warn(f"--band {band} had no effect: it describes the plot, and there is no --plot")
    is_sample = testing.annual is None
    records = reading.read([data], testing.need, by=by, sample=is_sample, limits=is_sample)
    if len(records) > 1 and by is None:
        raise InputError(
            f"{data} holds the sites {brief_list(records)}; choose one with --site, test each with "
            "--by and their column, or use `regional`"
        )

    def test_one(record: "Record") -> "PpccResult":
        censoring: dict[str, Any] = {"censored": record.censored, "side": record.side}
        with prefixed_messages(record.source if by is None else f"group {record.site}"):
            return ppcc_test(record.flows, family, method=method, **censoring, **testing.keywords())

    prepared, unprepared = prepare(records, family, testing, annualising, limits)
    note_what_was_read(list(prepared.values()), "group")
    results, untested = apply_to_each(test_one, prepared)
    left_out = unprepared | untested
    for group, reason in left_out.items():
        note(f"note: left out group {group}: {reason.removeprefix(f'group {group}: ')}")
    as_json = {k: result_json(result, prepared[k], testing.alpha) for k, result in results.items()}
    if plot:
        from ppccsim.output import figures, probability_plots

        columns = {name: record.column for name, record in prepared.items()}
        figure = probability_plots.group_figure(results, columns, band, titled=by is not None)
        figures.save(figure, plot)
    if style is Format.JSON:
        grouped_output = {"by": by, "groups": as_json, "left_out": left_out}
        print_json(grouped_output if by is not None else next(iter(as_json.values())))
    elif style is Format.TEXT and by is None:
        print(describe(next(iter(results.values())), testing.alpha))
    else:
        print(results_table(results, testing.alpha, "site" if by is None else by).render(style))
