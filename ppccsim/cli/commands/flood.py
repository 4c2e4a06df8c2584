"""The command `ppccsim flood`."""

from typing import Annotated

from ppccsim.cli.data_files import DATA, Reading
from ppccsim.cli.frequency_analysis import Fitting, Outputs, analyse_sites, show_analyses
from ppccsim.cli.options import Annualising, JobsOption


def flood(
    data: Annotated[list[str], DATA],
    outputs: Outputs,
    fitting: Fitting,
    annualising: Annualising,
    reading: Reading,
    jobs: JobsOption = -1,
) -> None:
    """Fit annual peaks, and give floods such as the 100-year flood.

    This is an at-site fit to the systematic record, not Bulletin 17C.
    """
    region = analyse_sites("flood", data, reading, annualising, vars(fitting), outputs, jobs)
    show_analyses(region, outputs)
