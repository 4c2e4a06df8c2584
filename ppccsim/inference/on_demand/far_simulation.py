"""Simulates the far tail of one null distribution, for the atlas or for a test that needs it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.progress import Progress
from ppccsim.engine.kernels.markov_moves import Mover
from ppccsim.engine.measures import Parameters, distances_of
from ppccsim.engine.random_streams import FAR_TAIL_BRANCH
from ppccsim.engine.simd.lanes import LANES
from ppccsim.engine.splitting import Measure, far_quantiles
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import FAR_LEVELS
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table

_FEWEST_CHAINS, _MOST_CHAINS = 500, 6000  # in each stratum
_VARIATES_IN_A_MOVE = 130_000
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
    variates = effort * _VARIATES_IN_A_MOVE / (1 if model.statistic.uses_plot else 2)
    wanted = np.clip(variates / len(ranks.weights), _FEWEST_CHAINS, effort * _MOST_CHAINS)
    # With an estimated shape the result is only approximate in any case.
    chains = LANES * round((_FEWEST_CHAINS if model.estimator else wanted) / LANES)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(ranks.n, FAR_TAIL_BRANCH)))
    with np.errstate(all="ignore"):
        strata = _strata(model, ranks, shape)
        return far_quantiles(mover, strata, FAR_LEVELS, chains, rng, progress), chains


def _strata(model: NullModel, ranks: Ranks, shape: float) -> list[Measure]:
    if not model.statistic.uses_plot:
        return [partial(_distances, model, ranks, shape, Parameters.of_standard(model, shape))]
    weights = ranks.weights.astype(np.float64)
    if model.estimator:
        return [
            partial(_at_best_shape, weights, ranks.as_drawn(shape_search.grid_rows(model, ranks)))
        ]
    plot = ranks.as_drawn(ranks.unit_vectors(model.expected(ranks, shape)))
    return [partial(_in_stratum, weights, plot, stratum) for stratum in range(3)]


def _distances(
    model: NullModel, ranks: Ranks, shape: float, given: Parameters, x: Floats
) -> Floats:
    distances = distances_of(model, ranks, np.ascontiguousarray(x), shape, given)
    return np.minimum(distances, _LARGEST_DISTANCE)


def _centred(weights: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return the rows less their means, and the rows' lengths."""
    x = x - np.einsum("ij,j->i", x, weights / weights.sum())[:, None]
    return x, np.sqrt(np.einsum("ij,ij,j->i", x, x, weights))


def _at_best_shape(weights: Floats, plots: Floats, x: Floats) -> Floats:
    x, lengths = _centred(weights, x)
    r = np.einsum("ij,kj->ik", x, plots * np.sqrt(weights)) / lengths[:, None]
    return 1 - shape_search.highest_r(np.nan_to_num(r, nan=1))


def _in_stratum(weights: Floats, plot: Floats, stratum: int, x: Floats) -> Floats:
    """Return 1 − r of the rows in one stratum, and 0 for the others.

    The strata are by which end of a sample sticks out further than the plot's: neither, the lower
    or the upper.
    """
    x, lengths = _centred(weights, x)
    excesses = [np.zeros(len(x)), plot[0] - x[:, 0] / lengths, x[:, -1] / lengths - plot[-1]]
    distances = 1 - np.einsum("ij,j->i", x, plot * np.sqrt(weights)) / lengths
    return np.where(np.argmax(excesses, axis=0) == stratum, distances, 0)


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
