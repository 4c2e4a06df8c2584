"""Chooses the kernel that computes 1 − r for a null model."""

from typing import Any

from ppccsim.engine.kernels.order_statistics import RankSteps
from ppccsim.engine.kernels.ppcc_best_shape import BestFit
from ppccsim.engine.kernels.ppcc_estimated_skew import SkewFit
from ppccsim.engine.kernels.ppcc_known_shape import KnownShapes
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel


def make_kernel(
    model: NullModel, ranks: Ranks, rank_steps: RankSteps, shapes: list[float], dtype: Any
) -> KnownShapes | BestFit | SkewFit:
    """Return the kernel for cells of one size. `shapes` are their hypotheses' known shapes."""
    if model.estimator is None:
        expected = [ranks.as_drawn(model.expected(ranks, shape)) for shape in shapes]
        return KnownShapes.of(expected, rank_steps, dtype)
    if model.estimator == "ppcc":
        return BestFit.of(model, ranks)
    return SkewFit.of(model, ranks, dtype)
