"""What a kernel is asked to draw, and what it tests the samples against."""

from typing import NamedTuple, Self

import numpy as np

from ppccsim.families.quantile_tables import QuantileTable
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel


class Case(NamedTuple):
    """A parent distribution to draw samples from, and the hypothesis's parameters.

    A parameter is used only if the model takes it as known. `loc` and `scale` are in the units of
    the parent's table.
    """

    parent: QuantileTable
    shape: float
    loc: float = 0.0
    scale: float = 1.0

    @classmethod
    def under_null(cls, model: NullModel, shape: float, ranks: Ranks) -> Self:
        """Return the case whose samples come from the model's own family, at a true shape."""
        origin = float(model.family.origin_at(np.array(shape)))
        return cls(model.parent(shape, ranks), shape, origin)
