"""What the commands that simulate do when the user presses Ctrl-C."""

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
