"""`critical_value` and `pvalue`: look-ups for a known shape."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import Numbers, unwrap
from ppccsim._support.warnings import warn
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.find_family import Distribution
from ppccsim.inference import null_sources
from ppccsim.inference.methods import choose_test
from ppccsim.inference.null_sources import SEED, FoundDistributions, find_null_distributions
from ppccsim.inference.user_tables import Tables, choose_among, tables_in
from ppccsim.samples.censoring import parse_censored, side_of
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import PPCC
from ppccsim.tables.interpolation import warn_of_bounds


def critical_value(
    distribution: Distribution,
    n: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    shape: ArrayLike | None = None,
    positions: str | float | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    table: Tables | None = None,
) -> Numbers:
    """Return the r below which a PPCC test of level `alpha` rejects, for a known shape.

    The answer comes from the atlas, the tables that ship with ppccsim. A case that the atlas
    lacks is simulated with a fixed seed. Unless it is censored, a `PpccWarning` then says so.

    Parameters
    ----------
    distribution : str, Family, SciPy distribution or callable
        The family, as in `simulate`.
    n : array_like
        The sample size. It broadcasts with `alpha`, `shape` and `censored`.
    alpha : array_like
        The level of the test.
    shape : array_like, optional
        The known shape, if the family has one.
    positions : str or float, optional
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
        The critical value of r.

    Examples
    --------
    >>> round(ppccsim.critical_value("gev", 37, 0.05, shape=-0.1), 3)
    0.943
    """
    levels = checks.as_levels(alpha)
    found = look_up(distribution, n, shape, positions, table, censored, side)
    return unwrap(found.null.critical_value(levels))


def pvalue(
    distribution: Distribution,
    n: ArrayLike,
    r: ArrayLike,
    *,
    shape: ArrayLike | None = None,
    positions: str | float | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    table: Tables | None = None,
) -> Numbers:
    """Return the probability that a true sample has a correlation of `r` or less.

    This is the inverse of `critical_value`, and takes the same arguments with `r` in place of
    `alpha`. A p-value below 0.0001 or above 0.9999 is given as that bound, with a `PpccWarning`.

    Examples
    --------
    >>> round(ppccsim.pvalue("normal", 50, 0.9768), 2)
    0.05
    """
    values = PPCC.check_values(r)
    found = look_up(distribution, n, shape, positions, table, censored, side)
    p, relation = found.null.pvalue(values)
    warn_of_bounds(p, relation)
    return unwrap(p)


def look_up(
    distribution: Any,
    n: ArrayLike,
    shape: Any,
    positions: Any,
    table: Tables | None,
    censored: Any,
    side: Any,
) -> FoundDistributions:
    """Return the null distributions for a user's arguments, and warn if the atlas lacks them."""
    sizes = checks.as_counts(n, "n", checks.SIZES)
    censorings, censoring = parse_censored(sizes, censored, side)
    test = choose_test(distribution, True, positions, table=table, side=side_of(censorings))
    family = test.model.family
    found = find_null_distributions(test, sizes, family.check_shapes(shape), censorings, censoring)
    if (simulated := found.source == "simulation").any() and not any(censorings):
        largest = int(np.broadcast_to(sizes, simulated.shape)[simulated].max())
        replicates = null_sources.replicates_for(test.model, Ranks.condensed_if_large(largest))
        warn(
            f"this case of {family.name} is off the atlas, so it was simulated "
            f"with {replicates:,} replicates and seed {SEED}"
        )
    return found


def look_up_by_name(
    name: str | None,
    n: ArrayLike,
    shape: Any,
    positions: Any,
    table: Tables,
    censored: Any,
    side: Any,
) -> tuple[str, FoundDistributions]:
    """Return the distribution's name and its null distributions, from a user's tables.

    If the tables hold that name, no family is needed, and so none of the user's code is run.
    """
    every = tables_in(table)
    named = [own for own in every if name in (None, own.distribution)]
    if name is not None and not named:
        # A family's name means that family, even if a table of another one is called so.
        named = [own for own in every if own.name == name and name not in FAMILIES]
        if not named:
            return name, look_up(name, n, shape, positions, table, censored, side)
    sizes = checks.as_counts(n, "n", checks.SIZES)
    censorings, censoring = parse_censored(sizes, censored, side)
    chosen = choose_among(named, name, positions, side_of(censorings))
    found = null_sources.in_own_table(chosen, None, sizes, shape, censorings, censoring)
    return chosen.distribution, found
