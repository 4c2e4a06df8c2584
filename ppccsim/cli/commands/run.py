"""The command `ppccsim run`."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ppccsim._support.progress import progress_reporter
from ppccsim.cli.options import ForceOption
from ppccsim.cli.output import note, resumable


def run(
    config: Annotated[
        Path, Argument(metavar="CONFIG", help="Name a TOML file that describes tables and studies.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write this HDF5 file. [default: the config's name, here]"),
    ] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", help="Use this many local cores. [default: all]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Simulate a config's tables and studies into an HDF5 file.

    After any interruption, the same command continues where it stopped.
    """
    from ppccsim.experiments.run import default_output, run

    if jobs is None and scheduler is None:
        jobs = -1
    start, started = time.monotonic(), False
    with resumable(), progress_reporter(None, "simulating") as show:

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
