"""The outcome of a test, and its wording."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim._support import checks
from ppccsim._support.checks import (
    IN_COMMAND,
    INTERNAL,
    Floats,
    Integers,
    Numbers,
    Range,
    option,
    unwrap,
)
from ppccsim._support.notebooks import ShownInNotebooks
from ppccsim.families.built_in import is_built_in
from ppccsim.families.family import Family
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import Rounding
from ppccsim.statistics.edf.fitting_rule import known_support
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC, is_weak

_FAILED = ", which did not converge"


class Sample(NamedTuple):
    """The data of a single tested sample, which its probability plot needs."""

    ordered: Floats
    """The observed values, in increasing order."""
    ranks: Ranks
    rounding: Rounding


@dataclass(frozen=True, eq=False)
class GofResult(ShownInNotebooks):
    """The result of `gof_test` or `ppcc_test`, with numbers for one sample or arrays for many.

    Print it for the verdict. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    distribution : str
        The name of the family that was tested.
    statistic_name : str
        The name of the statistic, such as "ppcc" or "ad".
    statistic : float or ndarray
        The value of the statistic, such as the correlation coefficient r.
    pvalue : float or ndarray
        The probability of so extreme a value, if the hypothesis is true.
    pvalue_relation : str or ndarray
        It is ``=``, or else ``<`` or ``>`` where `pvalue` is only a bound.
    pvalue_approximate : bool or ndarray
        Whether a p-value below 0.0001 is only approximate, as it is with an estimated shape.
    n : int or ndarray
        The sample size, including any censored values.
    shape : float, ndarray or None
        The given or estimated shape, if the family has one.
    table_shape : float, ndarray or None
        The shape at which a table, a calibration or its closed form is read. If r's shape is
        estimated, this is a second estimate, from an L-moment ratio. Otherwise it is `shape`.
    shape_name : str or None
        The family's own name for its shape.
    shape_estimated : bool
        Whether the shape was estimated from the data.
    shape_range : (float, float) or None
        The range in which the estimate was sought.
    loc, scale : float, ndarray or None
        The given or fitted location and scale. They are None for a statistic that fits neither,
        such as r.
    known : tuple of str
        Which of "loc" and "scale" were given.
    estimator : str or None
        How the other parameters were estimated, such as "maximum likelihood". It is None if
        nothing was.
    converged : bool or ndarray
        Whether the fit converged. A warning says so if it did not.
    outside_support : bool or ndarray
        Whether the known parameters rule the sample out. Its statistic is then infinite, its
        p-value is 0, and what would have been fitted is NaN.
    positions : str, float or None
        The plotting positions, if the statistic uses any.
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
    >>> result = ppccsim.gof_test([412, 530, 388, 905, 611, 470, 1240, 702, 555, 689], "gev")
    >>> result.estimator, result.statistic < result.critical_value(0.05)
    ('maximum product of spacings', True)
    """

    distribution: str
    statistic_name: str
    statistic: Numbers
    pvalue: Numbers
    pvalue_relation: str | NDArray[np.str_]
    pvalue_approximate: bool | NDArray[np.bool_]
    n: int | Integers
    shape: Numbers | None
    table_shape: Numbers | None
    shape_name: str | None
    shape_estimated: bool
    shape_range: Range | None
    loc: Numbers | None
    scale: Numbers | None
    known: tuple[str, ...]
    estimator: str | None
    converged: bool | NDArray[np.bool_]
    outside_support: bool | NDArray[np.bool_]
    positions: str | float | None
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
        """Return the value beyond which the test rejects at level `alpha`, a number or an array."""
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


class PpccResult(GofResult):
    """The result of a test by the correlation coefficient r. It has a `GofResult`'s attributes.

    Examples
    --------
    >>> result = ppccsim.ppcc_test([412, 530, 388, 905, 611, 470, 1240, 702, 555, 689], "gev")
    >>> result.shape_name, result.shape_range, result.statistic > result.critical_value(0.05)
    ('kappa', (-1.5, 2.5), True)
    """


def is_rejected(result: GofResult, alpha: float) -> Any:
    """Return whether the test rejects, by its statistic: the p-value may be a bound or absent."""
    return result.model.statistic.is_beyond(result.statistic, result.critical_value(alpha))


def verdict(rejected: bool) -> str:
    return "rejected" if rejected else "not rejected"


def describe(result: GofResult, alpha: float) -> str:
    return paragraphs(f"{result.model.statistic.title} test", labelled_lines(result, alpha))


def labelled_lines(result: GofResult, alpha: float) -> dict[str, str]:
    """Return the printed result: the hypothesis, the verdict at `alpha`, and the source."""
    critical, level = result.critical_value(alpha), percent(alpha)
    rejected, statistic = is_rejected(result, alpha), result.model.statistic
    lines = {"Hypothesis": hypothesis(result)}
    if statistic.uses_fit and result.estimator and not np.all(result.outside_support):
        lines["Fit"] = f"by {result.estimator}{'' if np.all(result.converged) else _FAILED}"
    if result.shape_range:
        lines["Searched"] = "{} from {:g} to {:g}".format(result.shape_name, *result.shape_range)
    lines |= {"Censoring": _censoring(result), "Rounding": _rounding(result)}
    if np.ndim(result.statistic):
        tested = np.count_nonzero(result.n)
        lines["Verdict"] = (
            f"{np.count_nonzero(rejected):,} of {tested:,} samples rejected at the {level} level; "
            f"{tested * alpha:,.1f} would be expected"
        )
        if outside := np.count_nonzero(result.outside_support):
            lines["Verdict"] += f"; {outside:,} of them lie outside the support"
        approximate = np.count_nonzero(result.pvalue_approximate)
        remarks = [describe_bounds(result, "<"), describe_bounds(result, ">")]
        remarks += [f"{approximate:,} below 0.0001 are approximate"] if approximate else []
        lines["P-values"] = "; ".join(filter(None, remarks))
    elif result.outside_support:
        lines["Verdict"] = f"rejected at every level (p = 0), since {_why_outside(result)}"
        return lines
    elif not result.n:
        lines["Verdict"] = "none, since the sample holds NaN"
    else:
        pvalue = format_pvalue(result.pvalue, shown_relation(result))
        p = "" if np.isnan(result.pvalue) else f", {pvalue}"
        digits = statistic.decimals(float(critical))
        lines["Result"] = f"{statistic.symbol} = {result.statistic:.{digits}f}{p}, n = {result.n:,}"
        limit = f"critical {statistic.symbol} = {critical:.{digits}f}"
        lines["Verdict"] = f"{verdict(rejected)} at the {level} level ({limit})"
    lines["Source"] = "; ".join(result.source_descriptions)
    if not np.all(rejected | (np.asarray(result.n) == 0)):
        lines["Note"] = advice_on_power(result)
    return lines


def describe_bounds(result: GofResult, relation: str) -> str:
    """Return a clause on a batch's p-values that are bounds on one side, or an empty string."""
    bounds = np.asarray(result.pvalue)[np.asarray(result.pvalue_relation) == relation]
    if not len(bounds):
        return ""
    limits = " or ".join(f"{limit:g}" for limit in np.unique(bounds))
    side = "below" if relation == "<" else "above"
    return f"{len(bounds):,} of the p-values lie {side} {limits}, and are given as that bound"


def shown_relation(result: GofResult) -> str:
    """Return the sign to print before one sample's p-value."""
    is_approximate = result.pvalue_approximate and result.pvalue_relation == "="
    return "≈" if is_approximate else str(result.pvalue_relation)


def advice_on_power(result: GofResult) -> str:
    """Return a line that names a better test where r is weak, or else an empty string."""
    shapes = np.ravel(np.nan if result.shape is None else result.shape)
    if result.model.statistic != PPCC or result.side or not is_weak(result.model, shapes):
        return ""
    how = option("statistic", "ad") if IN_COMMAND.get() else "gof_test"
    return f"r has little power for this hypothesis; try Anderson–Darling too, with {how}"


def _why_outside(result: GofResult) -> str:
    assert result.sample is not None
    model, ordered = result.model, result.sample.ordered
    given = (getattr(result, name) for name in ("shape", "loc", "scale"))
    low, high = known_support(model, *(np.nan if value is None else value for value in given))
    for is_outside, value, words, bound in [
        (ordered[0] <= low, ordered[0], "above", low),
        (ordered[-1] >= high, ordered[-1], "below", high),
    ]:
        if is_outside:
            return f"the value {value:g} is outside the support, which lies {words} {bound:g}"
    return "the data spread beyond any support that the known parameters allow"


def hypothesis(result: GofResult) -> str:
    family = result.model.family
    subject = "the data's logarithms" if family.log and not is_built_in(family) else "the data"
    text = f"{subject} follow the {family.name} distribution, with "
    if result.shape is not None:
        shapes = np.unique(result.shape)
        value = _equals(shapes, ".4g")
        origin = "estimated" if result.shape_estimated else "given"
        text += f"{result.shape_name}{value} ({origin})"
        if value and shapes[0] in (result.shape_range or ()):
            text += ", at the end of the range searched"
        text += ", and with "
    if result.loc is None or result.scale is None:
        return text + free_parameters(family)
    placing = [
        f"{name}{_equals(values, '.6g')} ({'given' if name in result.known else 'estimated'})"
        for name, values in [("loc", result.loc), ("scale", result.scale)]
    ]
    return text + " and ".join(placing) + (" of ln x" if family.log else "")


def _equals(values: Any, style: str) -> str:
    """Return " = value" if all the samples share one value, or else an empty string."""
    distinct = np.unique(values)
    return f" = {distinct[0]:{style}}" if len(distinct) == 1 and not np.isnan(distinct[0]) else ""


def free_parameters(family: Family) -> str:
    """Return the phrase which says that the hypothesis allows any location and scale."""
    return "any location and scale" + (" of ln x" if family.log else "")


def _censoring(result: GofResult) -> str:
    if not result.side:
        return ""
    counts = f"{np.sum(result.censored):,} of the {np.sum(result.n):,} values"
    several = result.sample is not None and result.sample.ranks.has_many_limits
    where = ", among the observed ones" if several else ""
    return f"{counts} are {result.side}-censored{where}; r is of the others"


def _rounding(result: GofResult) -> str:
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
    return np.format_float_positional(100 * share, 6, fractional=False, trim="-") + "%"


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
