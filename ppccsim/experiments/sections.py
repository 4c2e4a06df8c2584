"""What every section of a config has in common, and the section `[[table]]`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ppccsim import _checks
from ppccsim._checks import InputError
from ppccsim.distributions import profile
from ppccsim.distributions.custom import with_parameters
from ppccsim.distributions.families import Family
from ppccsim.distributions.statistic import Method
from ppccsim.engine.jobs import Draws, Job, null_shape, tabulate_family
from ppccsim.engine.simulate import EmpiricalLaw
from ppccsim.engine.tabulate import QuantileTable
from ppccsim.engine.tally import Tally
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table, levels_for

Numbers = Annotated[
    list[float],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(min_length=1),
]
"""One number or a list of them."""


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


@dataclass(frozen=True)
class Cell:
    """One job of a run."""

    description: str
    """Everything but the seed that decides its replicates. It keys the checkpoint."""
    n: int
    replicates: int
    prepare: Callable[[int], Job]
    """Makes the job from the seed."""


class Section(Strict):
    """A part of a config that becomes one group of the file."""

    kind: ClassVar[str]

    name: str
    n: Numbers
    replicates: Numbers
    """One count, or one for each n."""

    @cached_property
    def sizes(self) -> dict[int, int]:
        """The replicates for each n, in increasing order of n."""
        n = _checks.as_counts(distinct(self.n, "n"), "n", _checks.SIZES)
        counts = _checks.as_counts(self.replicates, "replicates", _checks.REPLICATES)
        if len(counts) not in (1, len(n)):
            raise InputError(f"replicates must be one number, or one for each of the {len(n)} n")
        return dict(sorted(zip(n.tolist(), np.broadcast_to(counts, n.shape).tolist(), strict=True)))

    def count_cells(self) -> int:
        raise NotImplementedError

    def check(self) -> None:
        """Raise whatever the cells would raise, before any is simulated."""
        raise NotImplementedError

    def cells(self) -> list[Cell]:
        raise NotImplementedError

    def collect(self, tallies: Iterator[Tally]) -> Grid:
        """Take one tally for each cell, in the order of `cells`."""
        raise NotImplementedError


class TableSection(Section):
    """Critical values at every pair of n and shape."""

    kind = "table"

    distribution: str
    parameters: dict[str, float] = Field(default_factory=dict)
    shape: Numbers | None = None
    positions: Any = None
    quantiles: str = "exact"
    estimator: str | None = None

    @cached_property
    def method(self) -> Method:
        distribution = with_parameters(self.distribution, self.parameters)
        return Method.of(distribution, self.positions, self.quantiles, self.estimator)

    @cached_property
    def shapes(self) -> list[float]:
        return sorted_shapes(self.method.family, self.shape)

    def count_cells(self) -> int:
        return len(self.shapes) * len(self.sizes)

    def check(self) -> None:
        for shape in self.shapes:
            shape = null_shape(self.method, shape)
            check_draws(self.method, shape, source(self.method.family, shape), list(self.sizes))

    def cells(self) -> list[Cell]:
        def prepare(n: int, shape: float, seed: int) -> Job:
            return Draws.of(self.method, n, shape, source(self.method.family, shape), seed)

        settings = self.method.settings()
        return [
            Cell(f"table {settings} {shape!r} {n}", n, replicates, partial(prepare, n, shape))
            for shape in (null_shape(self.method, shape) for shape in self.shapes)
            for n, replicates in self.sizes.items()
        ]

    def collect(self, tallies: Iterator[Tally]) -> Grid:
        alpha = levels_for(min(self.sizes.values()))
        values, errors = np.empty((2, len(self.shapes), len(self.sizes), len(alpha)))
        for cell in np.ndindex(values.shape[:2]):
            law = EmpiricalLaw(next(tallies))
            values[cell], errors[cell] = law.quantile(alpha), law.standard_error(alpha)
        return Table(
            self.name,
            self.kind,
            self.method.settings(),
            axes={"shape": np.array(self.shapes), "n": np.array(list(self.sizes)), "alpha": alpha},
            arrays={"one_minus_r": values, "standard_error": errors},
            replicates=np.array(list(self.sizes.values())),
        )


def distinct(values: list[Any], what: str) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(
                f"{what} lists {value if isinstance(value, str) else f'{value:g}'} twice"
            )
        seen.add(value)
    return values


def sorted_shapes(family: Family, shapes: list[float] | None) -> list[float]:
    return sorted(distinct(family.check_shapes(shapes).ravel().tolist(), "shape"))


def source(family: Family, shape: float) -> QuantileTable:
    """A family's quantile table, kept for the other sizes of its column."""
    return _source(family, repr(shape))  # as text, since NaN does not equal itself


@lru_cache(maxsize=256)
def _source(family: Family, shape: str) -> QuantileTable:
    return tabulate_family(family, float(shape))


def check_draws(method: Method, shape: float, table: QuantileTable, sizes: list[int]) -> None:
    """Samples collapse soonest at the smallest n, and overflow soonest at the largest."""
    for n in sizes[0], sizes[-1]:
        table.lines(n)
        if method.estimator:
            profile.check_size(n)
    if not method.estimator:
        method.expected(sizes[0], shape)
