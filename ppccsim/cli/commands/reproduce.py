"""The command `ppccsim reproduce`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from ppccsim._support.text import count
from ppccsim.cli.options import ForceOption, JobsOption
from ppccsim.cli.output import note, print_text_tables, resumable
from ppccsim.output.text_table import Format


def reproduce(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Write the results into this folder.")
    ] = Path("results"),
    jobs: JobsOption = -1,
    force: ForceOption = False,
) -> None:
    """Simulate the published tables, and check the printed values.

    The tables are those of Vogel & Kroll (1989), the Handbook of Hydrology (1993) and Vogel &
    McMartin (1991), whose Eq. 18 and 19 are refitted. The last line gives the verdict. The exit
    code is 1 if any cell disagrees, apart from the documented misprints.
    """
    from ppccsim.experiments.reproduce import refits, reproduce

    with resumable():
        comparisons = reproduce(folder, n_jobs=jobs, force=force)
    print_text_tables(list(refits(folder).values()), Format.TEXT)
    print(flush=True)  # so that the note follows the refits even if both streams go to one file
    note(f"wrote the tables, comparisons and refits into {folder}")
    print(*comparisons.values(), sep="\n")
    cells = Counter(cell.status for comparison in comparisons.values() for cell in comparison.cells)
    agrees = all(comparison.agrees for comparison in comparisons.values())
    print(
        f"{'Reproduced' if agrees else 'NOT reproduced'}: {cells['agrees']} of {cells.total()} "
        f"cells agree in {count(len(comparisons), 'table')}, with "
        f"{count(cells['misprint'], 'known misprint')} and "
        f"{count(cells['disagrees'], 'disagreement')}."
    )
    if not agrees:
        raise Exit(1)
