"""The command `ppccsim regional`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from ppccsim._support.checks import InputError
from ppccsim.cli.data_files import DATA, Reading, note_what_was_read
from ppccsim.cli.options import DISTRIBUTION_HELP, Annualising, FormatOption, PlotOption
from ppccsim.cli.output import note, print_json, print_text_tables, to_json_data
from ppccsim.cli.ppcc_tests import Limits, Testing, prepare
from ppccsim.cli.test_results import result_json, results_table
from ppccsim.output.text_table import Format


def regional(
    *,
    data: Annotated[list[str], DATA],
    distribution: Annotated[str, Option("--distribution", "-d", help=DISTRIBUTION_HELP)],
    testing: Testing,
    independent: Annotated[
        bool, Option("--independent", help="Ignore the correlation of sites that share years.")
    ] = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
    annualising: Annualising,
    reading: Reading,
) -> None:
    """Test one distribution at many sites together."""
    from ppccsim.hydrology.regional_test import regional_test

    family = testing.family(distribution)
    records = reading.read(data, testing.need, expect_sites=True)
    for record in records.values():
        if record.side:
            raise InputError(
                f"site {record.site} has censored values, which a regional test cannot take; "
                "`ppccsim test` takes each site by itself"
            )
    prepared, left_out = prepare(records, family, testing, annualising, Limits(), fewest=3)
    note_what_was_read(list(prepared.values()))
    for site, reason in left_out.items():
        note(f"note: left out site {site}: {reason}")
    samples = {k: r.flows.to_numpy() if r.step == "none" else r.flows for k, r in prepared.items()}
    region = regional_test(
        samples, family, independent=independent, alpha=testing.alpha, **testing.keywords()
    )
    region = replace(region, left_out=left_out | region.left_out)
    if plot:
        from ppccsim.output import figures, probability_plots

        figures.save(probability_plots.regional_figure(region), plot)
    if style is Format.JSON:
        sites = {k: result_json(own, prepared[k], testing.alpha) for k, own in region.sites.items()}
        print_json(to_json_data(region) | {"sites": sites})
        return
    table = results_table(list(region.sites.values()), {"site": list(region.sites)}, testing.alpha)
    print_text_tables([table], style)
    if style is Format.TEXT:
        print(f"\n{region}")
