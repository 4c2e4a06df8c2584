"""Results to standard output, and notes to standard error."""

import dataclasses
import json
import math
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import typer

from ppccsim.report.sheets import Format, Sheet

FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="Of the output.")
]


def print_sheets(sheets: Sequence[Sheet], style: Format) -> None:
    print("\n\n".join(sheet.render(style) for sheet in sheets))


def plain(value: Any, without: Sequence[str] = ()) -> Any:
    """A result as lists, dicts and numbers. The keys are its public attributes' names."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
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
