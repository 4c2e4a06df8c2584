"""The outcome of a PPCC test, and its wording."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, unwrap
from ppccsim._text import decimals_for
from ppccsim.distributions.statistic import Method
from ppccsim.inference.lookup import SEED, replicates_for
from ppccsim.tables.printed import Equation
from ppccsim.tables.table import Laws


@dataclass(frozen=True, eq=False)
class PpccResult:
    """Numbers for one sample, or arrays for many. It unpacks as `statistic, pvalue`."""

    distribution: str
    statistic: Any
    pvalue: Any
    pvalue_relation: Any
    """`=`; or `<` or `>` where `pvalue` is only a bound."""
    n: Any
    shape: Any
    shape_estimated: bool
    positions: str | float
    source: Any
    """Of the p-value: atlas, simulation, calibration, bootstrap or vogel-mcmartin."""
    _method: Method = field(repr=False)
    _laws: Laws | Equation = field(repr=False)
    _sample: Floats | None = field(repr=False)
    """A single sample in order, as logarithms if the family takes them."""

    def critical_value(self, alpha: ArrayLike = 0.05) -> Any:
        """The r below which this test rejects at level `alpha`, which broadcasts."""
        levels, used = _checks.as_levels(alpha), np.asarray(self.n) > 0
        if isinstance(self._laws, Equation):
            if (levels != 0.05).any():
                raise InputError("Vogel & McMartin's equations give only the 5% level")
            values = self._laws.critical_value(np.maximum(self.n, 1), np.asarray(self.shape))
        elif used.any():
            row = np.zeros(used.shape, dtype=np.int64)
            row[used] = self._laws.row
            values = Laws(self._laws.curves, row, self._laws.levels).critical_value(levels)
        else:
            values = np.array(np.nan)
        return unwrap(np.where(used, values, np.nan) + np.zeros(levels.shape))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __str__(self) -> str:
        return describe(self, 0.05)


def describe(result: PpccResult, alpha: float) -> str:
    """The hypothesis, the verdict at level `alpha`, and where the p-value came from."""
    critical, level = result.critical_value(alpha), percent(alpha)
    rejected = result.statistic < critical
    lines = {"Hypothesis": hypothesis(result)}
    if np.ndim(result.statistic):
        tested = np.count_nonzero(result.n)
        lines["Verdict"] = (
            f"{np.count_nonzero(rejected):,} of {tested:,} samples rejected at the {level} level; "
            f"{tested * alpha:,.1f} would be expected"
        )
    elif not result.n:
        lines["Verdict"] = "none, since the sample holds NaN"
    else:
        p = "" if np.isnan(result.pvalue) else f", {spell_p(result.pvalue, result.pvalue_relation)}"
        digits = decimals_for(critical)
        lines["Result"] = f"r = {result.statistic:.{digits}f}{p}, n = {result.n:,}"
        lines["Verdict"] = (
            f"{'rejected' if rejected else 'not rejected'} at the {level} level "
            f"(critical r = {critical:.{digits}f})"
        )
    lines["Source"] = "; ".join(_sources(result))
    return paragraphs("Probability-plot correlation coefficient test", lines)


def hypothesis(result: PpccResult) -> str:
    family, meaning = result._method.family, result._method.family.shape
    text = f"the data follow the {family.name} distribution"
    if meaning is not None:
        shapes = np.unique(result.shape)
        value = f" = {shapes[0]:.4g}" if len(shapes) == 1 else ""
        text += (
            f", with {meaning.symbol}{value} ({'estimated' if result.shape_estimated else 'given'})"
        )
        if result._method.estimator == "ppcc" and value and shapes[0] in (meaning.search or ()):
            text += ", at the end of the range searched"
    return text


def spell_p(p: float, relation: str = "=", *, bare: bool = False) -> str:
    """`p = 0.16`, or `0.16` for a cell of a table. A bound keeps its sign."""
    text = f"p {relation} {p:.{4 if p > 0.999 else 3}g}"
    return text.removeprefix("p ").removeprefix("= ").replace("nan", "") if bare else text


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def paragraphs(title: str, lines: dict[str, str]) -> str:
    """Labelled lines under a title, wrapped for a terminal."""
    width = max(map(len, lines)) + 2
    indent = " " * (width + 2)
    wrapped = [
        textwrap.fill(
            text, 100, initial_indent=f"  {label + ':':{width}}", subsequent_indent=indent
        )
        for label, text in lines.items()
        if text
    ]
    return "\n".join([title, *wrapped])


def _sources(result: PpccResult) -> Iterator[str]:
    sources = np.asarray(result.source)
    for source in np.unique(sources[sources != ""]):
        n = int(np.asarray(result.n)[sources == source].max())
        simulation = f"{replicates_for(result._method, n):,} replicates, seed {SEED}"
        if isinstance(result._laws, Equation):
            yield f"{result._laws.source}, whose true level may be far from 5%"
        else:
            yield {
                "atlas": "the shipped atlas",
                "simulation": f"a simulation ({simulation}), since this case is off the atlas",
                "calibration": "the shipped calibration, which allows for the estimated shape",
                "bootstrap": f"a parametric bootstrap ({simulation}), not the calibration, "
                "so its level is approximate",
            }[source]
