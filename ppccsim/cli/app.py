"""The `ppccsim` program. It loads only the command that is called, so that it starts fast."""

import atexit
import gc
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from ppccsim import __version__
from ppccsim._support.checks import IN_COMMAND, InputError, PpccWarning
from ppccsim.cli.options import with_option_groups
from ppccsim.cli.output import complete_output, note, set_encodings

_COMMANDS = [
    "critical", "test", "regional", "lowflow", "flood", "run", "reproduce", "show", "compare", "fit"
]  # fmt: skip
"""The commands, in the order in which the help lists them."""

_OBJECTS_BETWEEN_COLLECTIONS, _SWITCH_SECONDS = 500_000, 2e-4


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    set_encodings()
    with _tuned_interpreter(), warnings.catch_warnings():
        app = _build([name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS)
        warnings.simplefilter("default", PpccWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"note: {message}")
        token = IN_COMMAND.set(True)
        try:
            with complete_output():
                app(arguments, prog_name="ppccsim")
        except InputError as error:
            _fail(str(error))
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}")
        finally:
            IN_COMMAND.reset(token)


@contextmanager
def _tuned_interpreter() -> Iterator[None]:
    """Collect garbage seldom, and switch threads often, as suits a short numerical program.

    Imports and the compiler make millions of lasting objects, which each collection would visit.
    And a worker thread needs Python's lock only briefly, between calls of a kernel.
    """
    thresholds, interval = gc.get_threshold(), sys.getswitchinterval()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    atexit.register(gc.freeze)  # which spares the last collection
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(interval)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, and note each single-valued option that is given more than once."""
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
        module = import_module(f"ppccsim.cli.commands.{name}")
        app.command(cls=_Command)(with_option_groups(getattr(module, name)))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ppccsim {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Run probability-plot correlation (PPCC) and other tests of fit, and find critical values."""


def _fail(message: str) -> NoReturn:
    note(f"ppccsim: {message}")
    sys.exit(2)
