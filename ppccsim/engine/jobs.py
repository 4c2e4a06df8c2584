"""A cell made ready to simulate: plain arrays, which can travel to another machine."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats
from ppccsim.distributions import moments, profile
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.tabulate import QuantileTable
from ppccsim.engine import estimating, kernel, streams
from ppccsim.engine.lanes import LANES
from ppccsim.engine.tally import Tally, count_into, empty_bins

_BATCH = 2**17  # replicates held at once


class Job(Protocol):
    """Work that can be cut anywhere, since every replicate has its own fixed random numbers."""

    @property
    def seconds_per_replicate(self) -> float:
        """A rough cost, for cutting the work into tasks."""

    def tally(self, replicates: range) -> Tally: ...


@dataclass(frozen=True, eq=False)
class Draws:
    """The replicates of one cell: samples from a distribution, plotted as a model says."""

    stream: streams.Stream
    sampler: kernel.Sampler
    abscissae: kernel.Abscissae | None = None
    rows: Floats | None = None
    rule: estimating.SkewRule | None = None
    guide: profile.Guide | None = None

    @classmethod
    def of(
        cls, model: NullModel, n: int, shape: float, parent: QuantileTable, stream: streams.Stream
    ) -> "Draws":
        """Samples from `parent`, plotted at `shape` or at the model's estimate."""
        sampler = kernel.make_sampler(parent, n)
        if model.estimator is None:
            abscissae = kernel.make_abscissae(model.expected(n, shape), sampler.lines.dtype)
            return cls(stream, sampler, abscissae)
        rows = profile.grid_rows(model, n)
        if model.estimator == "ppcc":
            return cls(stream, sampler, rows=rows, guide=profile.Guide.of(model, rows))
        return cls(stream, sampler, rows=rows, rule=estimating.make_skew_rule(model, n))

    @property
    def n(self) -> int:
        return len(self.sampler.steps)

    @property
    def seconds_per_replicate(self) -> float:
        if self.rows is None:
            return 0.6e-9 * (self.n + 10)
        return 1e-9 * (self.n + 50) * (2 if self.rule else 1 + len(self.rows) / 32)

    def batches(self, replicates: range) -> Iterator[NDArray[Any]]:
        """Arrays whose row 0 is 1 − r and, with an estimator, whose row 1 is its estimate.

        The estimator `ppcc` gives its place in the search range, and adds a row of the place that
        the family's guide points to.
        """
        rounds = streams.rounds_per_block(self.n)
        size = rounds * LANES
        every_block = range(replicates.start // size, -(-replicates.stop // size))
        step = max(1, _BATCH // size)
        for start in range(0, len(every_block), step):
            blocks = every_block[start : start + step]
            values = self._run(streams.block_states(self.stream, self.n, blocks), rounds)
            first = blocks.start * size
            yield values[:, max(replicates.start - first, 0) : replicates.stop - first]

    def tally(self, replicates: range) -> Tally:
        """The law of 1 − r."""
        bins = empty_bins()
        for values in self.batches(replicates):
            count_into(bins, np.ascontiguousarray(values[0], dtype=np.float32))
        return Tally.of(bins)

    def _run(self, states: NDArray[np.uint32], rounds: int) -> NDArray[Any]:
        layout = (len(states), rounds, LANES)
        if self.abscissae is not None:
            single = np.empty(layout, np.float32)
            kernel.known_shape(states, self.sampler, self.abscissae, single)
            return single.reshape(1, -1)
        assert self.rows is not None
        out = np.empty((3 if self.guide else 2, *layout))
        if self.guide:
            weights = moments.lratio_weights(self.n, self.guide.order)
            estimating.by_best_fit(states, self.sampler, self.rows, weights, out)
            out[2] = self.guide.places(out[1], out[2])
        else:
            assert self.rule is not None
            estimating.by_skew(states, self.sampler, self.rows, self.rule, out)
        return np.nan_to_num(out, copy=False).reshape(len(out), -1)  # of samples lost in ties


def check_draws(model: NullModel, shape: float, parent: QuantileTable, sizes: list[int]) -> None:
    """Raise what `Draws.of` would. Samples collapse at the least n, and overflow at the most."""
    for n in sizes[0], sizes[-1]:
        parent.lines(n)
        if model.estimator:
            profile.check_size(n)
    if not model.estimator:
        model.expected(sizes[0], shape)
