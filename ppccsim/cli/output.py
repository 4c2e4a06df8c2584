"""Results to standard output, and notes to standard error."""

import dataclasses
import io
import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
import typer

from ppccsim._support.checks import INTERNAL
from ppccsim._support.safe_writing import WriteError
from ppccsim.output.text_table import Format, TextTable

FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="Of the output.")
]


def set_encodings() -> None:
    """Make redirected output UTF-8. A console keeps its encoding, and escapes what that lacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


@contextmanager
def complete_output() -> Iterator[None]:
    """Flush standard output after the block, while a full disk can still get a plain message."""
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


def print_text_tables(sheets: Sequence[TextTable], style: Format) -> None:
    print("\n\n".join(sheet.render(style) for sheet in sheets))


def plain(value: Any, without: Sequence[str] = ()) -> Any:
    """A result as lists, dicts and numbers. The keys are its public attributes' names."""
    if dataclasses.is_dataclass(value):
        fields = [field for field in dataclasses.fields(value) if field.metadata != INTERNAL]
        names = [field.name for field in fields if not field.name.startswith("_")]
        return {name: plain(getattr(value, name)) for name in names if name not in without}
    if hasattr(value, "items"):  # a mapping or a pandas Series
        return {f"{k:.12g}" if isinstance(k, float) else str(k): plain(v) for k, v in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=2))


def note(message: str) -> None:
    print(message, file=sys.stderr)
