"""What every section of a config has in common."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import InputError
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.tally import Tally
from ppccsim.experiments.config_values import AxisValues, NumberList, Strict, distinct
from ppccsim.tables.grid import Grid


class Section(Strict):
    """A part of a config that becomes one group of the file."""

    kind: ClassVar[str]

    name: str
    n: AxisValues
    replicates: NumberList
    """One count, or one for each n."""

    @property
    def sizes(self) -> dict[int, int]:
        """The replicates for each n, in increasing order of n."""
        n = checks.as_counts(distinct(self.n, "n"), "n", checks.SIZES)
        counts = checks.as_counts(self.replicates, "replicates", checks.REPLICATES)
        if len(counts) not in (1, len(n)):
            raise InputError(f"replicates must be one number, or one for each of the {len(n)} n")
        return dict(sorted(zip(n.tolist(), np.broadcast_to(counts, n.shape).tolist(), strict=True)))

    @property
    def extremes(self) -> list[int]:
        """The sizes to check."""
        return sorted({min(self.sizes), max(self.sizes)})

    def count_cells(self) -> int:
        raise NotImplementedError

    def check(self) -> None:
        """Raise whatever the cells would raise, before any is simulated."""
        raise NotImplementedError

    def plan(self, seed: int) -> Grid:
        """The result, as yet without its arrays."""
        raise NotImplementedError

    def cells(self) -> list[Cell]:
        raise NotImplementedError

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Grid:
        """Take one tally for each cell, in the order of `cells`."""
        raise NotImplementedError

    def extended(self, result: Grid) -> Self | None:
        """The section with more replicates, if its result is not yet precise enough."""
        return None
