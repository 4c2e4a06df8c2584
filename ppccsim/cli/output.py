"""Printing of results as text or JSON, and of notes, such as the one after Ctrl-C."""

import dataclasses
import io
import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import typer

from ppccsim._support.checks import INTERNAL
from ppccsim._support.safe_writing import WriteError
from ppccsim.output.text_table import Format, TextTable


def set_encodings() -> None:
    """Make redirected output UTF-8, and let a console escape the characters that it lacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


@contextmanager
def complete_output() -> Iterator[None]:
    """Flush standard output after the block, so that a full disk is reported as a plain error."""
    try:
        yield
    finally:
        try:
            print(end="", flush=True)
        except OSError as error:
            # Python would try again at exit, and print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):  # the reader, such as `head`, wants no more
                sys.exit(1)
            raise WriteError(error.errno, error.strerror, "standard output") from error


def print_text_tables(tables: Sequence[TextTable], style: Format) -> None:
    print("\n\n".join(table.render(style) for table in tables))


def to_json_data(value: Any, without: Sequence[str] = ()) -> Any:
    """Convert a result to lists, dicts and numbers for JSON, keyed by its public attributes."""
    if dataclasses.is_dataclass(value):
        fields = [field for field in dataclasses.fields(value) if field.metadata != INTERNAL]
        names = [field.name for field in fields if not field.name.startswith("_")]
        return {name: to_json_data(getattr(value, name)) for name in names if name not in without}
    if hasattr(value, "items"):  # a mapping or a pandas Series
        items = {f"{k:.12g}" if isinstance(k, float) else str(k): v for k, v in value.items()}
        return {key: to_json_data(item) for key, item in items.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_json_data(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(to_json_data(value), indent=2))


def note(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def resumable() -> Iterator[None]:
    """Turn Ctrl-C in the block into a note that the run can be resumed, and exit code 130."""
    try:
        yield
    except KeyboardInterrupt:
        note("interrupted; the same command carries on from here")
        raise typer.Exit(130) from None
