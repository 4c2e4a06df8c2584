"""The fits of the normal and the Laplace, as `statistics/edf/fitting_rule.py` gives them."""

import math

from ppccsim.engine.fitting.location_and_scale import Problem
from ppccsim.engine.fitting.logit_lookup import Anchors, anchor_ranks, look_up_logits
from ppccsim.engine.fitting.workspace import IS_VALUE, Workspace, X
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.elementary import absolute
from ppccsim.engine.simd.lanes import fill, fma, load, total
from ppccsim.statistics.edf.logit_tables import LogitTables


@inlined
def fit_normal_or_laplace(
    space: Workspace, tables: LogitTables, problem: Problem, is_normal: bool
) -> None:
    """Fit the workspace's sample, and leave the fitted logits in the column LOGIT."""
    n, x, columns, loc, scale = space.n, space.by_rank[X], space.columns, problem.loc, problem.scale
    if math.isnan(loc):
        sums = fill(0.0)
        for k in range(columns.shape[1]):
            sums = fma(load(columns[X], k), load(columns[IS_VALUE], k), sums)
        loc = total(sums) / n if is_normal else (x[(n - 1) // 2] + x[n // 2]) / 2
    if math.isnan(scale):
        sums = fill(0.0)
        for k in range(columns.shape[1]):
            size = absolute(load(columns[X], k) - loc) * load(columns[IS_VALUE], k)
            sums += size * size if is_normal else size
        freedom = n - 1 if math.isnan(problem.loc) else n
        scale = math.sqrt(total(sums) / freedom) if is_normal else total(sums) / n
    lower, upper = anchor_ranks(space, tables.forms[0])
    anchors = Anchors((x[lower] - loc) / scale, (x[upper] - loc) / scale, 0.0, 0.0)
    look_up_logits(space, tables, 0, anchors)
