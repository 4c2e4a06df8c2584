"""The command `ppccsim lowflow`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ppccsim.cli.data_files import DATA, Reading
from ppccsim.cli.frequency_analysis import Fitting, Outputs, analyse_sites, show_analyses
from ppccsim.cli.options import Annualising, JobsOption
from ppccsim.cli.output import note

if TYPE_CHECKING:
    from ppccsim.hydrology.analysis.region import Region


def lowflow(
    *,
    data: Annotated[list[str], DATA],
    outputs: Outputs,
    fitting: Fitting,
    tail_size: Annotated[
        int | None, Option(help="Fit the tail to this many of the lowest flows. [default: 40%]")
    ] = None,
    tail_bound: Annotated[float, Option(help="Give TAIL2-MLE this fixed lower bound.")] = 0.0,
    annualising: Annualising,
    reading: Reading,
    jobs: JobsOption = -1,
) -> None:
    """Fit low flows, and give design flows such as the 7Q10."""
    options = vars(fitting) | {"tail_size": tail_size, "tail_bound": tail_bound}
    region = analyse_sites("lowflow", data, reading, annualising, options, outputs, jobs)
    if tail_size is not None or tail_bound:
        _note_hidden_tail_fits(region, outputs)
    show_analyses(region, outputs)


def _note_hidden_tail_fits(region: "Region", outputs: Outputs) -> None:
    """Print a note if the tail fits were made but appear in none of the chosen outputs."""
    from ppccsim.hydrology.fitting.procedures import FIXED_TAIL, FREE_TAIL
    from ppccsim.hydrology.report import site_summary

    if outputs.shows_every_fit:
        return
    first, tails = region.analyses[0], {FREE_TAIL, FIXED_TAIL}
    shown = {fit.procedure for fit in site_summary.featured_fits(first)}
    if len(region.analyses) > 1:
        shown = {first.design}
    if tails & first.fits.keys() and not tails & shown:
        note(
            f"note: --tail-size and --tail-bound act only on {FREE_TAIL} and {FIXED_TAIL}, "
            "which are not shown; add --all, or name one with --design"
        )
