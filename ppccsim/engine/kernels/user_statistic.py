"""The kernel of a user's statistic: compiled code draws, and the user's function measures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.kernels.sample_rows import sample_rows
from ppccsim.engine.sampling.exponentials import RankSteps
from ppccsim.engine.sampling.parents import Parents
from ppccsim.engine.simd.lanes import LANES
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.user_statistic import UserStatistic


class UserKernel(NamedTuple):
    statistic: UserStatistic
    limits: list[tuple[float, float]]

    def nanoseconds(self, ranks: int) -> float:
        return 20.0 * ranks

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> Floats:
        """Simulate blocks of replicates, and return one row of the statistic for each case."""
        out = np.empty((len(self.limits), 1, len(states), rounds * LANES))
        for parent, limits in enumerate(self.limits):
            blocks = sample_rows(states, rounds, rank_steps, parents, parent, limits)
            for block, rows in enumerate(blocks):
                if len(rows):
                    out[parent, 0, block] = self.statistic.evaluate(
                        rows[:, : len(rank_steps.steps)]
                    )
        return out


def uses_polynomials(model: NullModel) -> bool:
    return False


def make_kernel(
    model: NullModel, ranks: Ranks, cases: Sequence[Case], parents: Parents
) -> UserKernel:
    """Return the code that computes a user's statistic at one size, for each case."""
    assert isinstance(model.statistic, UserStatistic)
    return UserKernel(model.statistic, [case.parent.inner_limits for case in cases])
