"""Chooses the kernel that computes 1 − r for a null model."""

from collections.abc import Sequence

import numpy as np

from ppccsim.engine.kernels.case import Case
from ppccsim.engine.kernels.ppcc_best_shape import BestShapeKernel
from ppccsim.engine.kernels.ppcc_estimated_skew import EstimatedSkewKernel
from ppccsim.engine.kernels.ppcc_known_shape import KnownShapeKernel
from ppccsim.engine.sampling.exponentials import make_rank_steps
from ppccsim.engine.sampling.parents import Parents
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel


def uses_polynomials(model: NullModel) -> bool:
    return True


def make_kernel(
    model: NullModel, ranks: Ranks, cases: Sequence[Case], parents: Parents
) -> KnownShapeKernel | BestShapeKernel | EstimatedSkewKernel:
    """Return the compiled code that computes 1 − r at one size, for each hypothesised shape."""
    if model.estimator is None:
        mean_t = np.cumsum(ranks.mean_steps)
        usual = np.array([case.parent.lines(ranks).at(mean_t) for case in cases])
        plots = model.expected(ranks, [case.shape for case in cases])  # one row if it has no shape
        expected = ranks.as_drawn(np.broadcast_to(plots, usual.shape))
        return KnownShapeKernel.of(expected, usual, make_rank_steps(ranks), parents)
    if model.estimator == "ppcc":
        return BestShapeKernel.of(model, ranks)
    return EstimatedSkewKernel.of(model, ranks, parents.lines.dtype)
