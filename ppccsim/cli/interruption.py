"""The note and exit code of a simulation that the user interrupts with Ctrl-C."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from ppccsim.cli.output import note


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("interrupted; the same command carries on from here")
        raise typer.Exit(130) from None
