"""The outcome of a PPCC test, and its wording."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim._support import checks
from ppccsim._support.checks import INTERNAL, Floats, Integers, Numbers, Range, unwrap
from ppccsim.families.built_in import is_built_in
from ppccsim.families.family import Family
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import Rounding
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import NullModel


class Sample(NamedTuple):
    """The data of a single tested sample, which its probability plot needs."""

    ordered: Floats
    """The observed values, in increasing order."""
    ranks: Ranks
    rounding: Rounding


@dataclass(frozen=True, eq=False)
class PpccResult:
    """The result of `ppcc_test`, with numbers for one sample or arrays for many.

    Print it for the verdict. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    distribution : str
        The name of the family that was tested.
    statistic : float or ndarray
        The correlation coefficient r.
    pvalue : float or ndarray
        The probability of so small an r, if the hypothesis is true.
    pvalue_relation : str or ndarray
        It is ``=``, or else ``<`` or ``>`` where `pvalue` is only a bound.
    n : int or ndarray
        The sample size, including any censored values.
    shape : float, ndarray or None
        The given or estimated shape, if the family has one.
    shape_name : str or None
        The family's own name for its shape.
    shape_estimated : bool
        Whether the shape was estimated from the data.
    shape_range : (float, float) or None
        The range in which the estimate was sought.
    positions : str or float
        The plotting positions that were used.
    censored : int or ndarray
        The number of censored values.
    side : {"left", "right"} or None
        The side on which they are censored.
    resolution : float or ndarray
        The rounding step that was declared or found, or 0 for none.
    significant_figures : int or ndarray
        The number of significant figures, if they make some steps coarser than that, or else 0.
    rounding_allowed_for : bool or ndarray
        Whether the p-value allows for rounding. Rounding that is too fine to matter is ignored.
    source : str or ndarray
        Where the p-value came from: atlas, simulation, calibration, bootstrap, table or
        vogel-mcmartin.

    Examples
    --------
    >>> result = ppccsim.ppcc_test([412, 530, 388, 905, 611, 470, 1240, 702, 555, 689], "gev")
    >>> result.shape_name, result.shape_range, result.statistic > result.critical_value(0.05)
    ('kappa', (-1.5, 2.5), True)
    """

    distribution: str
    statistic: Numbers
    pvalue: Numbers
    pvalue_relation: str | NDArray[np.str_]
    n: int | Integers
    shape: Numbers | None
    shape_name: str | None
    shape_estimated: bool
    shape_range: Range | None
    positions: str | float
    censored: int | Integers
    side: str | None
    resolution: Numbers
    significant_figures: int | Integers
    rounding_allowed_for: bool | NDArray[np.bool_]
    source: str | NDArray[np.str_]
    model: NullModel = field(repr=False, metadata=INTERNAL)
    _null: NullDistributions = field(repr=False)
    source_descriptions: list[str] = field(repr=False, metadata=INTERNAL)
    sample: Sample | None = field(repr=False, metadata=INTERNAL)

    def critical_value(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the r below which this test rejects at level `alpha`, which may be an array."""
        levels, used = checks.as_levels(alpha), np.asarray(self.n) > 0
        values = np.array(np.nan)
        if used.any():  # only the samples that were tested have a null distribution
            cases = np.maximum(np.cumsum(used) - 1, 0).reshape(used.shape)
            values = self._null.take(cases).critical_value(levels)
        return unwrap(np.where(used, values, np.nan) + np.zeros(levels.shape))

    def __iter__(self) -> Iterator[Numbers]:
        return iter((self.statistic, self.pvalue))

    def __str__(self) -> str:
        return describe(self, 0.05)


def is_rejected(result: PpccResult, alpha: float) -> Any:
    """Return whether the test rejects, judged by r, since the p-value may be a bound or absent."""
    return result.model.statistic.is_beyond(result.statistic, result.critical_value(alpha))


def verdict(rejected: bool) -> str:
    return "rejected" if rejected else "not rejected"


def describe(result: PpccResult, alpha: float) -> str:
    """Return the printed result: the hypothesis, the verdict at `alpha`, and the source."""
    critical, level = result.critical_value(alpha), percent(alpha)
    rejected, statistic = is_rejected(result, alpha), result.model.statistic
    lines = {"Hypothesis": hypothesis(result)}
    if result.shape_range:
        lines["Searched"] = "{} from {:g} to {:g}".format(result.shape_name, *result.shape_range)
    lines |= {"Censoring": _censoring(result), "Rounding": _rounding(result)}
    if np.ndim(result.statistic):
        tested = np.count_nonzero(result.n)
        lines["Verdict"] = (
            f"{np.count_nonzero(rejected):,} of {tested:,} samples rejected at the {level} level; "
            f"{tested * alpha:,.1f} would be expected"
        )
    elif not result.n:
        lines["Verdict"] = "none, since the sample holds NaN"
    else:
        pvalue = format_pvalue(result.pvalue, result.pvalue_relation)
        p = "" if np.isnan(result.pvalue) else f", {pvalue}"
        digits = statistic.decimals(float(critical))
        lines["Result"] = f"{statistic.symbol} = {result.statistic:.{digits}f}{p}, n = {result.n:,}"
        limit = f"critical {statistic.symbol} = {critical:.{digits}f}"
        lines["Verdict"] = f"{verdict(rejected)} at the {level} level ({limit})"
    lines["Source"] = "; ".join(result.source_descriptions)
    return paragraphs(f"{statistic.title} test", lines)


def hypothesis(result: PpccResult) -> str:
    family = result.model.family
    subject = "the data's logarithms" if family.log and not is_built_in(family) else "the data"
    text = f"{subject} follow the {family.name} distribution, with "
    if result.shape is not None:
        shapes = np.unique(result.shape)
        value = f" = {shapes[0]:.4g}" if len(shapes) == 1 else ""
        origin = "estimated" if result.shape_estimated else "given"
        text += f"{result.shape_name}{value} ({origin})"
        if value and shapes[0] in (result.shape_range or ()):
            text += ", at the end of the range searched"
        text += ", and with "
    return text + free_parameters(family)


def free_parameters(family: Family) -> str:
    """Return the phrase which says that the hypothesis allows any location and scale."""
    return "any location and scale" + (" of ln x" if family.log else "")


def _censoring(result: PpccResult) -> str:
    if not result.side:
        return ""
    counts = f"{np.sum(result.censored):,} of the {np.sum(result.n):,} values"
    several = result.sample is not None and result.sample.ranks.has_many_limits
    where = ", among the observed ones" if several else ""
    return f"{counts} are {result.side}-censored{where}; r is of the others"


def _rounding(result: PpccResult) -> str:
    if result.sample is None:
        count = np.count_nonzero(result.rounding_allowed_for)
        return f"allowed for in {count:,} of the samples" if count else ""
    effect = "the test allows for" if result.rounding_allowed_for else "is too fine to matter"
    return f"to {result.sample.rounding}, which {effect}" if result.resolution else ""


def format_pvalue(p: Any, relation: Any = "=", *, bare: bool = False) -> str:
    """Return `p = 0.16`, or `0.16` if `bare`. A bound keeps its sign, as in `p < 0.0001`."""
    text = f"p {relation} {p:.{4 if p > 0.999 else 3}g}"
    return text.removeprefix("p ").removeprefix("= ").replace("nan", "") if bare else text


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def paragraphs(title: str, lines: dict[str, str]) -> str:
    """Return labelled paragraphs under a title, wrapped for a terminal. Empty ones are left out."""
    width = max(len(label) for label, text in lines.items() if text) + 2
    indent = " " * (width + 2)
    wrapped = [title]
    for label, text in lines.items():
        if text:
            start = f"  {label + ':':{width}}"
            wrapped.append(textwrap.fill(text, 100, initial_indent=start, subsequent_indent=indent))
    return "\n".join(wrapped)
