"""The built-in families, with their default plotting positions and ranges of shape."""

from ppccsim._support.scales import LOGARITHMIC, Scale
from ppccsim.families import distribution_functions as cdf, quantile_functions as ppf
from ppccsim.families.distribution_functions import gpa_support, hosking_support, positive_support
from ppccsim.families.family import Family, Shape, ShapeSearch

SKEW = Shape("skew", ShapeSearch((-9, 9), Scale("asinh", 2)), mirrored=True)
_GEV_KAPPA = Shape("kappa", ShapeSearch((-1.5, 2.5)))
_GLO_KAPPA = Shape("kappa", ShapeSearch((-1.5, 1.5)), mirrored=True)
_GPA_KAPPA = Shape("kappa", ShapeSearch((-1.5, 4)))
_WEIBULL_K = Shape("k", ShapeSearch((0.3, 100), Scale("power", -1)), positive=True)
_MIELKE_K = Shape("k", ShapeSearch((0.6, 100), LOGARITHMIC), positive=True)
_SIGMA = Shape("sigma", ShapeSearch((0.01, 3)), positive=True)
_ALPHA = Shape("alpha", ShapeSearch((0.6, 10_000), Scale("power", -0.5)), positive=True)

_BUILT_IN = [
    Family("normal", ppf.normal, "blom", cdf=cdf.normal),
    Family("lognormal", ppf.normal, "blom", cdf=cdf.normal, log=True, shares_tables_with="normal"),
    Family("uniform", ppf.uniform, "weibull"),
    Family("logistic", ppf.logistic, "blom"),
    Family("laplace", ppf.laplace, "blom"),
    Family("cauchy", ppf.cauchy, "gringorten"),
    Family("exponential", ppf.exponential, "gringorten", None, cdf.exponential, positive_support),
    Family("rayleigh", ppf.rayleigh, "gringorten"),
    Family("gumbel", ppf.gumbel, "gringorten", cdf=cdf.gumbel),
    Family(
        "weibull",
        ppf.smallest_gumbel,
        "gringorten",
        cdf=cdf.smallest_gumbel,
        log=True,
        shares_tables_with="gumbel",
    ),
    Family("pearson3", ppf.pearson3, "blom", SKEW, origin=ppf.pearson3_mean),
    Family(
        "logpearson3",
        ppf.pearson3,
        "blom",
        SKEW,
        log=True,
        shares_tables_with="pearson3",
        origin=ppf.pearson3_mean,
    ),
    Family("gev", ppf.gev, "cunnane", _GEV_KAPPA, cdf.gev, hosking_support),
    Family("glo", ppf.glo, "gringorten", _GLO_KAPPA, cdf.glo, hosking_support),
    Family("gpa", ppf.gpa, "gringorten", _GPA_KAPPA, cdf.gpa, gpa_support),
    Family("weibull3", ppf.weibull3, "gringorten", _WEIBULL_K, cdf.weibull3, positive_support),
    Family("kappa2", ppf.kappa2, "gringorten", _MIELKE_K),
    Family("lognormal3", ppf.lognormal3, "blom", _SIGMA, cdf.lognormal3, positive_support),
    Family("pearson5", ppf.pearson5, "blom", _ALPHA, cdf.pearson5, positive_support),
]
FAMILIES = {family.name: family for family in _BUILT_IN}


def is_built_in(family: Family) -> bool:
    """Return whether a family is a built-in one, with none of its settings changed."""
    return FAMILIES.get(family.name) == family
