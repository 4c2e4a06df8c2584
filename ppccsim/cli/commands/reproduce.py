"""The command `ppccsim reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ppccsim.cli.interruption import resumable
from ppccsim.cli.options import ForceOption
from ppccsim.cli.output import note, print_text_tables
from ppccsim.output.text_table import Format


def reproduce(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Write the results into this folder.")
    ] = Path("results"),
    jobs: Annotated[int, Option("--jobs", "-j", help="Use this many cores, or -1 for all.")] = -1,
    force: ForceOption = False,
) -> None:
    """Simulate the published tables, and check the printed values.

    The tables are those of Vogel & Kroll (1989), the Handbook of Hydrology (1993) and Vogel &
    McMartin (1991), whose Eq. 18 and 19 are refitted. The exit code is 1 if any cell disagrees,
    apart from the documented misprints.
    """
    from ppccsim.experiments.reproduce import refits, reproduce

    with resumable():
        comparisons = reproduce(folder, n_jobs=jobs, force=force)
    print(*comparisons.values(), sep="\n", end="\n\n")
    print_text_tables(list(refits(folder).values()), Format.TEXT)
    note(f"wrote the tables, comparisons and refits into {folder}")
    if not all(comparison.agrees for comparison in comparisons.values()):
        raise Exit(1)
