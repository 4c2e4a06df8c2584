"""Simulates the far tail of one null distribution, for the atlas or for a test that needs it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.progress import Progress
from ppccsim.engine.kernels.markov_moves import Mover
from ppccsim.engine.measures import Parameters, distances_of
from ppccsim.engine.random_streams import FAR_TAIL_BRANCH
from ppccsim.engine.simd.lanes import LANES
from ppccsim.engine.splitting import far_quantiles
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import FAR_LEVELS
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table

_FEWEST_CHAINS, _MOST_CHAINS = 1000, 16_000
_VARIATES_IN_A_MOVE = 300_000
_WORTH_CONDENSING = 400
_LARGEST_DISTANCE = 1e12  # in place of an infinite one, from a value that rounds onto a bound


def simulate_far_tail(
    model: NullModel,
    ranks: Ranks,
    shape: float,
    seed: int,
    effort: float = 1,
    progress: Progress = lambda done, total: None,
) -> tuple[Floats, int]:
    """Return the critical distances at the `FAR_LEVELS`, and the number of chains behind them."""
    can_condense = model.statistic.uses_plot and not ranks.has_many_limits
    ranks = replace(ranks, condensed=can_condense and ranks.observed > _WORTH_CONDENSING)
    mover = Mover.of(model.family.at(shape), model.family.label(shape), ranks)
    variates = effort * _VARIATES_IN_A_MOVE / (1 if model.statistic.uses_plot else 4)
    chains = np.clip(variates / len(ranks.weights), _FEWEST_CHAINS, effort * _MOST_CHAINS)
    if model.estimator:  # the result is only approximate in any case
        chains = _FEWEST_CHAINS / 2
    chains = LANES * round(chains / LANES)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(ranks.n, FAR_TAIL_BRANCH)))
    measure = (_one_minus_r if model.statistic.uses_plot else _other)(model, ranks, shape)
    with np.errstate(all="ignore"):
        return far_quantiles(mover, measure, FAR_LEVELS, chains, rng, progress), chains


def _one_minus_r(model: NullModel, ranks: Ranks, shape: float) -> Callable[[Floats], Floats]:
    if model.estimator:
        rows = shape_search.grid_rows(model, ranks)
    else:
        rows = ranks.unit_vectors(model.expected(ranks, shape))[None]
    weights = ranks.weights.astype(np.float64)
    rows = ranks.as_drawn(rows) * np.sqrt(weights)

    def measure(x: Floats) -> Floats:
        x = x - np.einsum("ij,j->i", x, weights / weights.sum())[:, None]
        r = (
            np.einsum("ij,kj->ik", x, rows)
            / np.sqrt(np.einsum("ij,ij,j->i", x, x, weights))[:, None]
        )
        return 1 - (shape_search.highest_r(np.nan_to_num(r, nan=1)) if model.estimator else r[:, 0])

    return measure


def _other(model: NullModel, ranks: Ranks, shape: float) -> Callable[[Floats], Floats]:
    given = Parameters.of_standard(model, shape)

    def measure(x: Floats) -> Floats:
        distances = distances_of(model, ranks, np.ascontiguousarray(x), shape, given)
        return np.minimum(distances, _LARGEST_DISTANCE)

    return measure


def far_table(
    name: str,
    model: NullModel,
    shapes: Floats,
    chains: dict[int, int],
    distances: Floats,
    seed: int,
) -> Table:
    """Return far tails as a table. Its replicates are the numbers of chains for each n."""
    plan = plan_table(name, "table", model, shapes, chains, seed)
    plan = replace(plan, dimensions=(*plan.case_axes, Axis.of_levels(FAR_LEVELS)))
    return fill_table(plan, distances, np.full(distances.shape, np.nan), 0)  # errors are not known
