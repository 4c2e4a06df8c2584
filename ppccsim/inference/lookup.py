"""`critical_value` and `pvalue`: look-ups in the atlas, or in a user's table."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Numbers, option, unwrap
from ppccsim._support.warnings import warn
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.find_family import Distribution
from ppccsim.inference import null_sources
from ppccsim.inference.methods import choose_test
from ppccsim.inference.null_sources import FoundDistributions, find_null_distributions
from ppccsim.inference.on_demand.disk_cache import SEED, simulation_replicates
from ppccsim.inference.on_demand.far_tails import WithFarTails
from ppccsim.inference.user_tables import Tables, Wanted, choose_among, tables_in
from ppccsim.samples.censoring import parse_censored, side_of
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.find_statistic import StatisticLike, find_statistic
from ppccsim.statistics.known_parameters import known_values
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import check_suits, without_plot
from ppccsim.statistics.statistic import Statistic
from ppccsim.tables.interpolation import LEVELS, refuse_outside, warn_of_bounds


def critical_value(
    distribution: Distribution,
    n: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    statistic: StatisticLike = "ppcc",
    shape: ArrayLike | None = None,
    loc: float | None = None,
    scale: float | None = None,
    estimator: str | None = None,
    positions: PositionsLike | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    table: Tables | None = None,
) -> Numbers:
    """Return the r below which a test of level `alpha` rejects, or another statistic's limit.

    The answer comes from the atlas, the tables that ship with ppccsim. A case that the atlas
    lacks is simulated with a fixed seed. Unless it is censored, a `PpccWarning` then says so.

    Parameters
    ----------
    distribution : str, Family, SciPy distribution or callable
        The family, as in `simulate`.
    n : array_like
        The sample size. It broadcasts with `alpha`, `shape` and `censored`.
    alpha : array_like
        The level of the test, which may be as low as 10⁻¹⁰ from n = 10.
    statistic : {"ppcc", "ad", "cvm", "ks"} or UserStatistic
        The statistic, as in `simulate`. All but r reject above their critical values.
    shape : array_like, optional
        The known shape, if the family has one.
    loc, scale : float, optional
        A location or a scale that is known in advance, as in `simulate`.
    estimator : {"fit"}, optional
        With "fit", `shape` is the shape that was fitted to the sample as `gof_test` fits it, and
        the critical value allows for that.
    positions : str, float or callable, optional
        The plotting positions, as in `simulate`.
    censored : array_like, optional
        The number of censored values, or a mask of them in rank order.
    side : {"left", "right"}, optional
        The side on which they are censored.
    table : Table, TableFile or path, optional
        A table to read in place of the atlas or a simulation. It supplies the positions.

    Returns
    -------
    float or ndarray
        The critical value.

    Examples
    --------
    >>> round(ppccsim.critical_value("gev", 37, 0.05, shape=-0.1), 3)
    0.943
    >>> round(ppccsim.critical_value("normal", 37, 0.05, statistic="ad"), 2)
    0.74
    """
    levels = checks.as_levels(alpha)
    query = Query(statistic, shape, loc, scale, estimator, positions, censored, side, table)
    found = look_up(distribution, n, query)
    values = found.null.critical_value(levels)
    warn_if_approximate(found.null, levels)
    return unwrap(values)


def pvalue(
    distribution: Distribution,
    n: ArrayLike,
    r: ArrayLike,
    *,
    statistic: StatisticLike = "ppcc",
    shape: ArrayLike | None = None,
    loc: float | None = None,
    scale: float | None = None,
    estimator: str | None = None,
    positions: PositionsLike | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    table: Tables | None = None,
) -> Numbers:
    """Return the probability that a true sample's statistic is at least as extreme as `r`.

    This is the inverse of `critical_value`, and takes the same arguments with `r` in place of
    `alpha`. A p-value below 10⁻¹⁰ or above 0.9999 is given as that bound, with a `PpccWarning`.
    With a `table`, or fewer than ten observed values, the lower bound is 0.0001.

    Examples
    --------
    >>> round(ppccsim.pvalue("normal", 50, 0.9768), 2)
    0.05
    """
    statistic = find_statistic(statistic)
    values = statistic.check_values(r)
    query = Query(statistic, shape, loc, scale, estimator, positions, censored, side, table)
    found = look_up(distribution, n, query)
    p, relation = found.null.pvalue(values)
    warn_of_bounds(p, relation)
    warn_if_approximate(found.null, p)
    return unwrap(p)


class Query(NamedTuple):
    """The arguments of a look-up, apart from the family and n. See `critical_value`."""

    statistic: Any
    shape: Any
    loc: Any
    scale: Any
    estimator: str | None
    positions: Any
    censored: Any
    side: Any
    table: Tables | None

    def is_estimated(self, statistic: Statistic) -> bool:
        """Return whether the shape is a fitted one, and refuse any other estimator."""
        if self.estimator is None:
            return False
        if str(self.estimator).lower() != "fit" or not statistic.uses_fit:
            raise InputError(
                f"a look-up takes only {option('estimator', 'fit')}, with the statistic ad, cvm or "
                "ks; a test allows for any estimated shape"
            )
        return True


def look_up(distribution: Any, n: ArrayLike, query: Query) -> FoundDistributions:
    """Return the null distributions for a user's arguments, and warn if the atlas lacks them."""
    sizes, statistic = checks.as_counts(n, "n", checks.SIZES), find_statistic(query.statistic)
    censorings, censoring = parse_censored(sizes, query.censored, query.side)
    is_estimated = query.is_estimated(statistic)
    test = choose_test(
        distribution,
        not is_estimated,
        query.positions,
        table=query.table,
        side=side_of(censorings),
        statistic=statistic,
        loc=query.loc,
        scale=query.scale,
    )
    family = test.model.family
    check_suits(statistic, family, "fit" if is_estimated else None, None)
    if statistic.uses_fit and family.shape and query.shape is None:
        raise InputError(
            f"{family.name} needs a shape ({family.shape_name}); if that was fitted to the sample, "
            f"also give {option('estimator', 'fit')}"
        )
    shapes = family.check_shapes(query.shape)
    if is_estimated:
        shape_search.check_size(Ranks(int(sizes.min())))
        refuse_outside("shape", shapes, *test.model.search.ends)
    found = find_null_distributions(test, sizes, shapes, censorings, censoring)
    if (simulated := found.source == "simulation").any() and not any(censorings):
        largest = int(np.broadcast_to(sizes, simulated.shape)[simulated].max())
        ranks = test.model.ranks_for_test(min(largest, statistic.largest_size or largest))
        warn(
            f"this case of {family.name} is off the atlas, so it was simulated "
            f"with {simulation_replicates(test.model, ranks):,} replicates and seed {SEED}"
        )
    if not test.has_far_tails:
        return found
    cases = sizes, shapes, censorings, censoring
    return found._replace(null=WithFarTails.of(found.null, test.model, cases, test.effort))


def warn_if_approximate(null: NullDistributions, levels: Floats) -> None:
    """Warn if any of these levels or p-values lie in a far tail that is only approximate."""
    if (
        isinstance(null, WithFarTails)
        and (null.is_far_tail_approximate & (levels < LEVELS[0])).any()
    ):
        warn(
            f"below {LEVELS[0]:g} the result is approximate, since it borrows the tail of a "
            "smaller sample or of the fitted shape"
        )


def look_up_by_name(name: str | None, n: ArrayLike, query: Query) -> tuple[str, FoundDistributions]:
    """Return the distribution's name and its null distributions, from a user's tables.

    If the tables hold that name and the statistic's, none of the user's code is run.
    """
    assert query.table is not None
    every = tables_in(query.table)
    named = [own for own in every if name in (None, own.distribution)]
    if name is not None and not named:
        # A family's name means that family, even if a table of another one is called so.
        named = [own for own in every if own.name == name and name not in FAMILIES]
        if not named:
            return name, look_up(name, n, query)
    sizes = checks.as_counts(n, "n", checks.SIZES)
    censorings, censoring = parse_censored(sizes, query.censored, query.side)
    stored = (own.statistic for own in named if own.statistic_name == query.statistic)
    statistic = next(stored, None) or find_statistic(query.statistic)
    known = known_values(statistic, query.loc, query.scale).names
    positions = query.positions
    if not statistic.uses_plot:
        positions, _ = without_plot(statistic, positions, "exact")
    wanted = Wanted(statistic, known, positions, side_of(censorings), query.is_estimated(statistic))
    chosen = choose_among(named, name, wanted)
    found = null_sources.in_own_table(chosen, None, sizes, query.shape, censorings, censoring)
    return chosen.distribution, found
