"""Critical values and p-values for a known shape."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import Numbers, unwrap
from ppccsim._support.warnings import warn
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.find_family import Distribution
from ppccsim.inference.methods import choose_test
from ppccsim.inference.null_sources import (
    SEED,
    FoundDistributions,
    find_null_distributions,
    in_own_table,
    replicates_for,
)
from ppccsim.inference.user_tables import Tables, choose_among, tables_in
from ppccsim.samples.censoring import parse_censored, side_of
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import PPCC
from ppccsim.tables.between_levels import warn_of_bounds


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
    """The value of r below which a PPCC test of level `alpha` rejects, for a known shape.

    The answer comes from the shipped atlas. Off the atlas it is simulated with a fixed seed, and
    a `PpccWarning` says so.

    Parameters
    ----------
    distribution, positions, censored, side
        As in `simulate`. Counts of censored values broadcast too, and are always simulated.
    n, alpha, shape : array_like
        They broadcast.
    table : Table, TableFile or path, optional
        Read this, and never the atlas or a simulation. It supplies the positions.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> round(ppccsim.critical_value("gev", 37, 0.05, shape=-0.1), 3)
    0.943
    """
    levels = checks.as_levels(alpha)
    return unwrap(
        look_up(distribution, n, shape, positions, table, censored, side).null.critical_value(
            levels
        )
    )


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
    """The probability of a PPCC of `r` or less: the inverse of `critical_value`.

    Parameters
    ----------
    r : array_like
        It broadcasts with `n` and `shape`.
    distribution, n, shape, positions, censored, side, table
        As in `critical_value`.

    Returns
    -------
    float or ndarray
        Below 0.0001 and above 0.9999 it is that bound, with a `PpccWarning`.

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
    """Check a user's arguments, find their laws, and warn if the atlas could not give them."""
    sizes = checks.as_counts(n, "n", checks.SIZES)
    censorings, censoring = parse_censored(sizes, censored, side)
    test = choose_test(distribution, True, positions, table=table, side=side_of(censorings))
    family = test.model.family
    found = find_null_distributions(test, sizes, family.check_shapes(shape), censorings, censoring)
    if (simulated := found.source == "simulation").any() and not any(censorings):
        largest = Ranks.for_tests(int(np.broadcast_to(sizes, simulated.shape)[simulated].max()))
        warn(
            f"this case of {family.name} is off the atlas, so it was simulated "
            f"with {replicates_for(test.model, largest):,} replicates and seed {SEED}"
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
    """In a user's tables. A name that they hold needs no family, and so none of the user's code.

    Returns the distribution too.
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
    return chosen.distribution, in_own_table(chosen, None, sizes, shape, censorings, censoring)
