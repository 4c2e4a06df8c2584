"""A safe import of matplotlib for the other modules, whatever backend the environment names.

A notebook sets MPLBACKEND for the programs that it starts, and matplotlib cannot be imported if
that backend is not installed. A figure that is saved to a file needs no backend.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

__all__ = ["Axes", "Figure", "LogLocator", "MaxNLocator", "NullFormatter", "colormaps"]
