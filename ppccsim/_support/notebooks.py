"""The hook through which a notebook shows a result as a formatted table or equation."""

from importlib import import_module
from typing import Any


class ShownInNotebooks:
    """A base class for results. `output/notebooks.py` lays them out, and is imported on demand."""

    def _repr_html_(self) -> Any:
        return import_module("ppccsim.output.notebooks").as_html(self)

    def _repr_latex_(self) -> Any:
        return import_module("ppccsim.output.notebooks").as_latex(self)
