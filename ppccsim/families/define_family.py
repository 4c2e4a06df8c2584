"""The public function `define_family`, and the check of a user's `shape_range`."""

import re
from dataclasses import replace
from typing import Any

from ppccsim._support.checks import InputError, Range, as_range
from ppccsim.families.built_in import is_built_in
from ppccsim.families.family import Family
from ppccsim.families.find_family import Distribution, find_family
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.families.shape_ranges import with_shape_search
from ppccsim.samples.plotting_positions import PositionsLike, check_positions


def define_family(
    quantile: Distribution,
    *,
    name: str | None = None,
    shape_range: Range | None = None,
    positions: PositionsLike | None = None,
    log: bool | None = None,
) -> Family:
    """Define your own family of distributions, for use in simulations, tables and tests.

    Parameters
    ----------
    quantile : callable, SciPy distribution or str
        A quantile function ``f(p)`` or ``f(p, shape)``. It may take p as an array or as a single
        number, and gets one shape at a time. Location and scale do not matter. You may also give
        a SciPy distribution with at most one shape parameter left open, or any family's name.
    name : str, optional
        The name shown in results, tables and plots. The default is the function's name.
    shape_range : tuple of float, optional
        The lowest and highest values that an estimate of the shape may take. The default leaves
        out shapes that are extreme or hardly change the family. A test's result states the range.
    positions : str, float or callable, optional
        The family's default plotting positions. They are Cunnane's unless it already has others.
    log : bool, optional
        If true, the function gives quantiles of ln x, so tests take the logarithms of the data.

    Returns
    -------
    Family
        The new family. A config or a command can refer to it as ``python:MODULE:NAME``.

    Examples
    --------
    >>> from scipy.special import boxcox
    >>> def quantile(p, lam):
    ...     return boxcox(p, lam) - boxcox(1 - p, lam)
    >>> tukey = ppccsim.define_family(quantile, name="tukey", shape_range=(-0.8, 1))
    >>> tukey
    <family tukey: lam from -0.8 to 1, cunnane positions>
    >>> round(ppccsim.simulate(tukey, 50, shape=0.14, rng=1).critical_value(0.05), 2)
    0.98
    """
    family = find_family(quantile, expect_shape=shape_range is not None)
    if log is not None and not isinstance(log, bool):
        raise InputError(f"log must be True or False, not {log!r}")
    if log not in (None, family.log):  # the name of a built-in family says whether it takes logs
        family = replace(family, log=bool(log), is_custom=family.is_custom or is_built_in(family))
    if name not in (None, family.name):
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w .,'()=+-]*", name):
            raise InputError(
                f"a family's name may hold letters, digits, spaces and _ . , ' ( ) = + -, "
                f"not {name!r}"
            )
        family = replace(family, name=name, shares_tables_with=None, is_custom=True)
    if positions is not None:
        family = replace(family, positions=check_positions(positions))
    if family.shape is None:
        tabulate_quantiles(family, float("nan"))  # a fault shows here, and not at the first use
    return find_family(with_shape_range(family, shape_range))


def with_shape_range(distribution: Any, shape_range: Any) -> Family:
    """Return a distribution's family, with estimates of its shape limited to any given range."""
    family = find_family(distribution, expect_shape=shape_range is not None)
    if shape_range is None:
        return family
    if family.shape is None:
        raise InputError(f"{family.name} has no shape, so it takes no shape_range")
    ends = as_range(shape_range, "shape_range")
    family.check_shapes(ends)
    if ends[0] == ends[1]:
        raise InputError("the ends of shape_range must differ; give a known shape instead")
    return with_shape_search(family, ends)
