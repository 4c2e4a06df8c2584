"""Critical values and tests for the probability-plot correlation coefficient (PPCC).

The names listed here are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name loads on first use, so that a look-up does not wait for numba, pandas or matplotlib.
_HOMES = {
    "InputError": "_checks",
    "PpccWarning": "_checks",
    "simulate": "engine.simulate",
    "open_tables": "tables.files",
    "fit_surface": "tables.surfaces",
    "compare": "tables.comparison",
    "run": "experiments.run",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ppccsim._checks import InputError as InputError
    from ppccsim._checks import PpccWarning as PpccWarning
    from ppccsim.engine.simulate import simulate as simulate
    from ppccsim.experiments.run import run as run
    from ppccsim.tables.comparison import compare as compare
    from ppccsim.tables.files import open_tables as open_tables
    from ppccsim.tables.surfaces import fit_surface as fit_surface


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ppccsim' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ppccsim.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
