"""The `ppccsim` program. Commands import what they need when called, so that it starts fast."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, NoReturn

import typer

from ppccsim import __version__
from ppccsim._checks import InputError, PpccWarning
from ppccsim.cli import closed_forms, critical, frequency, running, showing, testing
from ppccsim.cli.output import note

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: list[Callable[..., None]] = [
    critical.critical, testing.test, testing.regional, frequency.lowflow, frequency.flood,
    running.run, showing.show, showing.compare, closed_forms.fit,
]  # fmt: skip
for command in _COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ppccsim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Critical values and tests for the probability-plot correlation coefficient (PPCC)."""


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a site's name must not crash a legacy console
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", PpccWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"note: {message}")
        try:
            app(arguments, prog_name="ppccsim")
        except InputError as error:
            _fail(str(error))
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}")


def _fail(message: str) -> NoReturn:
    note(f"ppccsim: {message}")
    sys.exit(2)
