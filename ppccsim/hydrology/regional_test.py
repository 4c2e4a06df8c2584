"""The public function `regional_test`, which finds each site's years and tests all the sites."""

from typing import Any, Literal

from ppccsim._support.checks import InputError
from ppccsim.families.find_family import Distribution
from ppccsim.hydrology.annual.index_years import find_years
from ppccsim.inference.regional.combined_tests import combine_sites
from ppccsim.inference.regional.result import RegionalResult
from ppccsim.inference.user_tables import Tables

_MOST_SITES = 20_000


def regional_test(
    records: Any,
    distribution: Distribution = "normal",
    *,
    shape: Any = None,
    positions: str | float | None = None,
    table: Tables | None = None,
    resolution: float | Literal["auto"] = "auto",
    independent: bool = False,
    alpha: float = 0.05,
    nan_policy: str = "omit",
) -> RegionalResult:
    """Test whether the samples of several sites all come from one family of distributions.

    If the samples are pandas objects indexed by year or date, the test allows for the correlation
    of sites that share years. Labels such as "1990-10-01" and "1990/91" are dates. Numbers are
    years if the index is named "year", or if they have four digits and sites share them, which a
    table's row numbers do not. Other shared labels get a warning, unless they count from 0 or 1.

    Parameters
    ----------
    records : mapping, DataFrame or list
        Each entry or column is one site's sample, of any length. A site that cannot be tested is
        left out, with a warning. The limit is 20,000 sites, of which 2,000 may be dated unless
        `independent` is set.
    distribution : str, Family, SciPy distribution or callable
        As in `ppcc_test`.
    shape : float or mapping, optional
        This is a known shape for the region, or for each site. By default each is estimated.
    positions : str or float, optional
        As in `ppcc_test`.
    table : Table, TableFile or path, optional
        As in `ppcc_test`.
    resolution : float or "auto"
        As in `ppcc_test`.
    independent : bool
        If true, the sites are taken as independent whatever their years, as Vogel & Kroll do.
    alpha : float
        The sites that reject the family are counted at this significance level.
    nan_policy : str
        As in `ppcc_test`, except that missing values are left out by default.

    Returns
    -------
    RegionalResult
        The result holds each site's test, and the tests of the whole region.

    Examples
    --------
    >>> rng = np.random.default_rng(2)
    >>> records = {f"site {k}": rng.lognormal(size=20 + k) for k in range(15)}
    >>> ppccsim.regional_test(records, "normal").fisher_pvalue < 0.001
    True
    """
    samples = _by_site(records)
    return combine_sites(
        samples,
        find_years(samples),
        distribution,
        shape=shape,
        positions=positions,
        table=table,
        resolution=resolution,
        independent=independent,
        alpha=alpha,
        nan_policy=nan_policy,
    )


def _by_site(records: Any) -> dict[Any, Any]:
    if not hasattr(records, "items") and not isinstance(records, list | tuple):
        raise InputError("records must map each site to its sample, or be a DataFrame or a list")
    pairs = list(records.items() if hasattr(records, "items") else enumerate(records))
    if len(dict(pairs)) < len(pairs):
        raise InputError("two sites have the same name")
    if len(pairs) < 3:
        raise InputError(f"a regional test needs at least 3 sites, not {len(pairs)}")
    if len(pairs) > _MOST_SITES:
        raise InputError(
            f"a regional test takes at most {_MOST_SITES:,} sites, not {len(pairs):,}; test them "
            "in smaller regions, and check that each site is a column of a table and not a row"
        )
    return dict(pairs)
