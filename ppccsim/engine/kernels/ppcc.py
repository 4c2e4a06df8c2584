"""Chooses the kernel that computes 1 − r for a null model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ppccsim.engine.kernels.case import Case
from ppccsim.engine.kernels.ordered_samples import RankSteps
from ppccsim.engine.kernels.ppcc_best_shape import BestShapeKernel
from ppccsim.engine.kernels.ppcc_estimated_skew import EstimatedSkewKernel
from ppccsim.engine.kernels.ppcc_known_shape import KnownShapeKernel
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel


def make_kernel(
    model: NullModel, ranks: Ranks, rank_steps: RankSteps, cases: Sequence[Case], dtype: Any
) -> KnownShapeKernel | BestShapeKernel | EstimatedSkewKernel:
    """Return the compiled code that computes 1 − r at one size, for each hypothesised shape."""
    if model.estimator is None:
        expected = [ranks.as_drawn(model.expected(ranks, case.shape)) for case in cases]
        usual = [case.parent.lines(ranks).at(np.cumsum(ranks.mean_steps)) for case in cases]
        return KnownShapeKernel.of(expected, usual, rank_steps, dtype)
    if model.estimator == "ppcc":
        return BestShapeKernel.of(model, ranks)
    return EstimatedSkewKernel.of(model, ranks, dtype)
