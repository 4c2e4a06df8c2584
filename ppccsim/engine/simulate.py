"""The null distribution of r, by simulation."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Integers, PpccWarning, unwrap
from ppccsim.distributions.statistic import Method
from ppccsim.engine.jobs import Draws, null_shape, tabulate_family
from ppccsim.engine.runner import check_jobs, run_jobs
from ppccsim.engine.streams import seed_of
from ppccsim.engine.tally import Tally, exceedances


@dataclass(frozen=True, eq=False)
class EmpiricalLaw:
    """The simulated law of 1 − r, with each bin's replicates spread evenly across it."""

    tally: Tally

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        edges, above = exceedances(self.tally)
        return edges, above / above[0]

    def quantile(self, alpha: Floats) -> Floats:
        """The value that a share `alpha` of the replicates exceeds."""
        edges, share = self._curve
        end = self._bin(alpha) + 1
        within = (share[end - 1] - alpha) / (share[end - 1] - share[end])
        return edges[end - 1] + within * (edges[end] - edges[end - 1])

    def standard_error(self, alpha: Floats) -> Floats:
        """The binomial error of the level, times the slope of the quantile over ±2 such errors."""
        error = np.sqrt(alpha * (1 - alpha) / self.tally.counts.sum())
        low, high = np.maximum(alpha - 2 * error, 0), np.minimum(alpha + 2 * error, 1)
        sampling = error * (self.quantile(low) - self.quantile(high)) / (high - low)
        return np.hypot(sampling, self._binning_error(alpha))

    def _bin(self, alpha: Floats) -> Integers:
        return np.clip(np.searchsorted(-self._curve[1], -alpha) - 1, 0, len(self.tally.counts) - 1)

    def _binning_error(self, alpha: Floats) -> Floats:
        """Next to nothing for a smooth law; half a bin where very heavy tails pile r on a point."""
        at, counts = self._bin(alpha), np.pad(self.tally.counts, 1)
        roughness = np.abs(counts[at] + counts[at + 2] - 2 * counts[at + 1]) / counts[at + 1]
        edges = self._curve[0]
        return np.minimum(roughness, 1) * (edges[at + 1] - edges[at]) / 2

    def share_above(self, one_minus_r: Floats) -> Floats:
        return np.interp(one_minus_r, *self._curve)


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The law of r under the null hypothesis, as `simulate` found it."""

    distribution: str
    n: int
    shape: float | None
    positions: str | float
    quantiles: str
    estimator: str | None
    replicates: int
    seed: int
    """Pass it as `rng` to repeat the simulation."""
    _law: EmpiricalLaw = field(repr=False)

    def critical_value(self, alpha: ArrayLike = 0.05) -> Any:
        """The r below which a test of level `alpha` rejects."""
        return unwrap(1 - self._law.quantile(self._resolved(alpha)))

    def standard_error(self, alpha: ArrayLike = 0.05) -> Any:
        """The Monte Carlo standard error of `critical_value`."""
        return unwrap(self._law.standard_error(self._resolved(alpha)))

    def pvalue(self, r: ArrayLike) -> Any:
        """The probability of `r` or less. It counts `r` itself as a replicate, so it is never 0."""
        share = self._law.share_above(1 - _checks.as_correlations(r))
        if (share == 0).any():
            warnings.warn(
                f"r lies below all {self.replicates:,} replicates, so its p-value is a bound",
                PpccWarning,
                stacklevel=2,
            )
        return unwrap((share * self.replicates + 1) / (self.replicates + 1))

    def _resolved(self, alpha: ArrayLike) -> Floats:
        levels = _checks.as_levels(alpha)
        tail = np.min(np.minimum(levels, 1 - levels), initial=0.5)
        if tail * self.replicates < 1 - 1e-9:
            raise InputError(
                f"a tail of {tail:.3g} is beyond the reach of {self.replicates:,} replicates; "
                f"simulate at least {1 / tail:,.0f}, and better a hundred times that"
            )
        return levels


def simulate(
    distribution: Any,
    n: int,
    *,
    shape: float | None = None,
    replicates: int = 100_000,
    positions: str | float | None = None,
    quantiles: str = "exact",
    estimator: str | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
) -> NullDistribution:
    """Simulate the probability-plot correlation coefficient r of true samples.

    Parameters
    ----------
    distribution : str, SciPy distribution or callable
        A family's name, ``"scipy:NAME"``, a continuous SciPy distribution, or a quantile function.
    n : int
        The sample size, from 3 to 1,000,000.
    shape : float, optional
        The true shape, for a family that has one.
    replicates : int
        From 100 to 10¹². Memory does not grow with it.
    positions : str or float, optional
        A plotting position's name, or the constant a of (i − a)/(n + 1 − 2a).
    quantiles : {"exact", "kirby", "wilson-hilferty"}
        How Pearson III plots get their abscissae. The samples are always exact.
    estimator : {"moments", "unbiased", "lmoments", "ppcc"}, optional
        Draw each replicate's plot at this estimate of its shape.
    rng : None, int or numpy.random.Generator
        The source of the seed. An integer gives the same numbers as that `seed` in a config.
    n_jobs : int, optional
        How many cores to use, as in joblib. It does not change the result.

    Examples
    --------
    >>> null = simulate("pearson3", 50, shape=1.0, rng=7)
    >>> round(null.critical_value(0.05), 2)
    0.97
    """
    method = Method.of(distribution, positions, quantiles, estimator)
    n = _checks.as_count(n, "n", _checks.SIZES)
    replicates = _checks.as_count(replicates, "replicates", _checks.REPLICATES)
    true_shape, seed = method.family.check_shape(shape), seed_of(rng)
    law = simulate_law(method, n, true_shape, replicates, seed, check_jobs(n_jobs))
    return NullDistribution(
        distribution=method.family.name,
        n=n,
        shape=None if shape is None else true_shape,
        positions=method.positions,
        quantiles=method.quantiles,
        estimator=method.estimator,
        replicates=replicates,
        seed=seed,
        _law=law,
    )


def simulate_law(
    method: Method, n: int, shape: float, replicates: int, seed: int, n_jobs: int | None
) -> EmpiricalLaw:
    """`simulate`, for input that is already checked."""
    shape = null_shape(method, shape)
    draws = Draws.of(method, n, shape, tabulate_family(method.family, shape), seed)
    pieces = run_jobs([(draws, range(replicates))], n_jobs)
    return EmpiricalLaw(sum((tally for _, tally in pieces), Tally()))
