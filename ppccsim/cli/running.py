"""`ppccsim run` and `ppccsim reproduce`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ppccsim._progress import reporting
from ppccsim.cli.output import note, print_sheets
from ppccsim.report.sheets import Format

JobsOption = Annotated[int, typer.Option("--jobs", "-j", help="Cores to use; -1 for all.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Replace an output that came from another config.")
]


def run(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A TOML file of tables and studies.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The HDF5 file. [default: the config's name, here]"),
    ] = None,
    jobs: JobsOption = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Simulate a config's tables and studies into an HDF5 file.

    After any interruption, the same command carries on.
    """
    from ppccsim.experiments.run import default_output, run

    start, started = time.monotonic(), False
    with _resumable(), reporting(None, "simulating") as show:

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


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("interrupted; the same command carries on from here")
        raise typer.Exit(130) from None
