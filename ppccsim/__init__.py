"""Critical values and tests for the probability-plot correlation coefficient (PPCC).

The names in `__init__.pyi` are the public interface, and the subpackages are private. Each name
loads on first use, so that a look-up does not wait for numba, pandas or matplotlib.
"""

import lazy_loader

__version__ = "0.6.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
