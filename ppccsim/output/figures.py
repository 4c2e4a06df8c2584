"""Creating matplotlib figures without a window, and saving them to files."""

import io
import math
from pathlib import Path
from typing import Any

from ppccsim._support.checks import InputError
from ppccsim._support.safe_writing import write_bytes
from ppccsim._support.warnings import warn
from ppccsim.output.matplotlib_import import Axes, Figure

OPEN_CIRCLES: dict[str, Any] = {"ls": "", "marker": "o", "color": "black", "mfc": "none"}
"""The style in which observed values are drawn."""
_FORMATS = ("png", "svg", "pdf")


def panels(
    count: int, across: int = 3, size: tuple[float, float] = (4.2, 3.6), **shared: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure and its `count` axes, laid out in rows of at most `across`."""
    columns = min(count, across)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(size[0] * columns, 6), size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[:count]:
        ax.grid(alpha=0.25)
    return figure, axes[:count]


def panel(scale: float = 1) -> tuple[Figure, Any]:
    """Return a figure and its one pair of axes. At a scale of 1 it is legible on a phone."""
    figure = Figure(figsize=(4.5 * scale, 3.5 * scale), layout="constrained")
    ax = figure.subplots()
    ax.grid(alpha=0.25)
    return figure, ax


def axes_or_new(ax: Axes | None) -> Axes:
    return managed(Figure(layout="constrained")).subplots() if ax is None else ax


def managed(figure: Figure) -> Figure:
    """Return a figure that pyplot manages, so that a notebook or `pyplot.show` displays it."""
    from matplotlib import pyplot  # imported late, because importing it chooses a backend

    def adopt() -> Figure:
        return pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]

    try:
        return adopt()
    except ImportError as error:
        warn(f"matplotlib's backend cannot be loaded ({error}), so plots can only be saved")
        pyplot.switch_backend("agg")
        return adopt()


def literal(text: str) -> str:
    """Escape a user's text, so that matplotlib does not read $...$ as mathematics."""
    return text.replace("$", r"\$")


def render(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=110)
    return image.getvalue()


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"a plot's name must end in .png, .svg or .pdf, not {path.name!r}")
    write_bytes(path, render(figure, kind))
