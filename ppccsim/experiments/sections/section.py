"""The base class of a config's sections, with the keys and steps that they all have."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import InputError
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.tally import Tally
from ppccsim.experiments.config_values import AxisValues, NumberList, Strict, distinct
from ppccsim.families.family import Family
from ppccsim.tables.grid import Axis, Grid, Study


class Section(Strict):
    """A part of a config that produces one table or study."""

    kind: ClassVar[str]

    name: str
    n: AxisValues
    replicates: NumberList
    """The number of samples to simulate: one number, or one for each n."""

    @property
    def sizes(self) -> dict[int, int]:
        """Return the number of replicates for each n, in increasing order of n."""
        n = checks.as_counts(distinct(self.n, "n"), "n", checks.SIZES)
        counts = checks.as_counts(self.replicates, "replicates", checks.REPLICATES)
        if len(counts) not in (1, len(n)):
            raise InputError(f"replicates must be one number, or one for each of the {len(n)} n")
        return dict(sorted(zip(n.tolist(), np.broadcast_to(counts, n.shape).tolist(), strict=True)))

    @property
    def extreme_sizes(self) -> list[int]:
        """Return the smallest and largest n, which are the ones checked before a simulation."""
        return sorted({min(self.sizes), max(self.sizes)})

    def count_cells(self) -> int:
        raise NotImplementedError

    def check(self) -> None:
        """Raise any error that simulating the cells would raise, before the simulation starts."""
        raise NotImplementedError

    def plan(self, seed: int) -> Grid:
        """Return the table or study with its axes and settings, but with no values yet."""
        raise NotImplementedError

    def cells(self) -> list[Cell]:
        raise NotImplementedError

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Grid:
        """Build the table or study from each cell's simulated counts, in the order of `cells`."""
        raise NotImplementedError

    def with_more_replicates(self, result: Grid) -> Self | None:
        """Return the section with more replicates, or None if its result is precise enough."""
        return None

    def empty_study(self, seed: int, settings: dict[str, str], axes: tuple[Axis, ...]) -> Study:
        replicates = np.array(list(self.sizes.values()))
        return Study(self.name, self.kind, settings, {}, replicates, seed, axes)


def sorted_shapes(family: Family, shapes: list[float] | None) -> list[float]:
    return sorted(distinct(family.check_shapes(shapes).ravel().tolist(), "shape"))
