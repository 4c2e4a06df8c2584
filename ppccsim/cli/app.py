"""The `ppccsim` program. It loads only the command that is called, so that it starts fast."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from ppccsim import __version__
from ppccsim._support.checks import IN_COMMAND, InputError, PpccWarning
from ppccsim.cli.output import complete_output, note, set_encodings

_MODULES = {
    "critical": "critical",
    "test": "test_and_regional",
    "regional": "test_and_regional",
    "lowflow": "lowflow_and_flood",
    "flood": "lowflow_and_flood",
    "run": "run_and_reproduce",
    "reproduce": "run_and_reproduce",
    "show": "show_and_compare",
    "compare": "show_and_compare",
    "fit": "fit",
}


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    set_encodings()
    app = _build([name for name in arguments[:1] if name in _MODULES] or list(_MODULES))
    with warnings.catch_warnings():
        warnings.simplefilter("default", PpccWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"note: {message}")
        speaking = IN_COMMAND.set(True)
        try:
            with complete_output():
                app(arguments, prog_name="ppccsim")
        except InputError as error:
            _fail(str(error))
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}")
        finally:
            IN_COMMAND.reset(speaking)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """An option that takes one value keeps the last of several, and must say so."""
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple and not getattr(option, "is_flag", False):
                note(f"note: {option.opts[0]} takes one value, so only the last of {times} is used")
        return super().parse_args(ctx, args)


def _build(commands: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in commands:
        app.command(cls=_Command)(
            getattr(import_module(f"ppccsim.cli.commands.{_MODULES[name]}"), name)
        )
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ppccsim {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Critical values and tests for the probability-plot correlation coefficient (PPCC)."""


def _fail(message: str) -> NoReturn:
    note(f"ppccsim: {message}")
    sys.exit(2)
