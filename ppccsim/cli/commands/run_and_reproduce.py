"""`ppccsim run` and `ppccsim reproduce`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ppccsim._support.progress import progress_reporter
from ppccsim.cli.output import note, print_text_tables
from ppccsim.output.text_table import Format

JobsOption = Annotated[int, typer.Option("--jobs", "-j", help="Cores to use; -1 for all.")]
ForceOption = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Replace an output from another config, deleting all that it holds.",
    ),
]


def run(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A TOML file of tables and studies.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The HDF5 file. [default: the config's name, here]"),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", help="Cores to use on this machine. [default: all]"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Simulate a config's tables and studies into an HDF5 file.

    After any interruption, the same command carries on.
    """
    from ppccsim.experiments.run import default_output, run

    if jobs is None and scheduler is None:
        jobs = -1
    start, started = time.monotonic(), False
    with _resumable(), progress_reporter(None, "simulating") as show:

        def advance(done: int, total: int) -> None:
            nonlocal started
            if done and not started:
                note(f"reusing {done / total:.1%} of the work from the checkpoint")
            started = True
            show(done, total)

        tables = run(
            config, output, n_jobs=jobs, scheduler=scheduler, force=force, progress=advance
        )
    seconds = time.monotonic() - start
    note(f"wrote {output or default_output(config)} in {seconds:.1f} s: {', '.join(tables)}")


def reproduce(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where to write the results.")
    ] = Path("results"),
    jobs: JobsOption = -1,
    force: ForceOption = False,
) -> None:
    """Regenerate the published tables, and compare them with the print.

    They are those of Vogel & Kroll (1989), the Handbook of Hydrology (1993) and Vogel & McMartin
    (1991), whose Eq. 18 and 19 are refitted. Exits with 1 if a cell disagrees that is not a
    documented misprint.
    """
    from ppccsim.experiments.reproduce import refits, reproduce

    with _resumable():
        comparisons = reproduce(folder, n_jobs=jobs, force=force)
    print(*comparisons.values(), sep="\n", end="\n\n")
    print_text_tables(list(refits(folder).values()), Format.TEXT)
    note(f"wrote the tables, comparisons and refits into {folder}")
    if not all(comparison.agrees for comparison in comparisons.values()):
        raise typer.Exit(1)


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("interrupted; the same command carries on from here")
        raise typer.Exit(130) from None
