"""`ppccsim run`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ppccsim.cli.output import note


def run(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A TOML file of tables and studies.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The HDF5 file. [default: the config's name, here]"),
    ] = None,
    jobs: Annotated[int, typer.Option("--jobs", "-j", help="Cores to use; -1 for all.")] = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an output that came from another config.")
    ] = False,
) -> None:
    """Simulate a config's tables and studies into an HDF5 file.

    After any interruption, the same command carries on.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    from ppccsim.experiments.run import default_output, run

    bar = Progress(
        "simulating",
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
    )

    def advance(done: int, total: int) -> None:
        if not bar.tasks:  # the checks have passed, and the work starts
            if done:
                note(f"reusing {done / total:.1%} of the work from the checkpoint")
            bar.start()
            bar.add_task("", total=total, completed=done)
        bar.update(bar.task_ids[0], completed=done)

    start = time.monotonic()
    try:
        try:
            tables = run(
                config, output, n_jobs=jobs, scheduler=scheduler, force=force, progress=advance
            )
        finally:
            if bar.tasks:
                bar.stop()
    except KeyboardInterrupt:
        note("interrupted; the same command carries on from here")
        raise typer.Exit(130) from None
    seconds = time.monotonic() - start
    note(f"wrote {output or default_output(config)} in {seconds:.1f} s: {', '.join(tables)}")
