"""The public function `simulate`, and the null distribution that it returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Numbers, check_jobs, unwrap
from ppccsim._support.progress import Progress, progress_reporter
from ppccsim._support.warnings import warn
from ppccsim.engine.draw_replicates import Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell, ExecutionOptions, tally_cells
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import Stream, seed_of
from ppccsim.engine.tally import TalliedDistribution
from ppccsim.families.find_family import Distribution
from ppccsim.samples.censoring import parse_censored
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.find_statistic import StatisticLike
from ppccsim.statistics.null_distributions import describe_unconverged, warn_of_unconverged
from ppccsim.statistics.null_model import NullModel


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The simulated distribution of a test statistic under the null hypothesis.

    Attributes
    ----------
    distribution : str
        The name of the family that the samples were drawn from.
    n : int
        The sample size, which includes any censored values.
    shape : float or None
        The true shape, or None if the family has no shape.
    statistic_name : str
        The name of the statistic, such as "ppcc" or "ad".
    known : tuple of str
        Which of "loc" and "scale" were taken as known.
    positions : str, float or None
        The name or the constant of the plotting positions, if the statistic uses any.
    quantiles : str
        The method that gave the theoretical quantiles of the plots.
    estimator : str or None
        The estimator of each sample's shape, or None if the shape was taken as known.
    censored : int
        The number of censored values in each sample.
    side : str or None
        The side on which values are censored, or None if none are.
    replicates : int
        The number of samples that were simulated.
    unconverged : int
        The number of samples whose fit did not converge. They count with the best fit found.
    seed : int
        The seed of the random numbers. Pass it as `rng` to repeat the simulation.

    Examples
    --------
    >>> null = ppccsim.simulate("normal", 50, rng=7)
    >>> round(null.critical_value(0.05), 2), round(null.pvalue(0.99), 1)
    (0.98, 0.5)
    """

    distribution: str
    n: int
    shape: float | None
    statistic_name: str
    known: tuple[str, ...]
    positions: str | float | None
    quantiles: str
    estimator: str | None
    censored: int
    side: str | None
    replicates: int
    unconverged: int
    seed: int
    _tallied: TalliedDistribution = field(repr=False)
    _caption: str = field(repr=False)

    def critical_value(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the value beyond which a test at significance level `alpha` rejects."""
        return unwrap(self._tallied.critical_value(self._check_levels(alpha)))

    def standard_error(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the Monte Carlo standard error of the critical value at level `alpha`."""
        return unwrap(self._tallied.standard_error(self._check_levels(alpha)))

    def pvalue(self, r: ArrayLike) -> Numbers:
        """Return the p-value of the statistic `r`. It is never 0, as `r` counts as a replicate."""
        statistic = self._tallied.statistic
        p, relation = self._tallied.pvalue(statistic.check_values(r))
        if (relation == "<").any():
            where = (
                f"{statistic.symbol} lies {statistic.rejects} all {self.replicates:,} replicates"
            )
            warn(f"{where}, so its p-value is a bound")
        return unwrap(p)

    def __str__(self) -> str:
        shape = "" if self.shape is None else f", true shape {self.shape:g}"
        shape += f", {self.censored:,} censored" if self.censored else ""
        statistic = self._tallied.statistic
        lines = [
            f"Null distribution of {statistic.symbol}: {self._caption}",
            f"  n = {self.n:,}{shape}; {self.replicates:,} replicates, seed {self.seed}",
        ]
        for alpha in 0.01, 0.05, 0.1:
            value, error = float(self.critical_value(alpha)), self.standard_error(alpha)
            estimate = f"{value:.{statistic.decimals(value)}f} ± {error:.2g}"
            lines.append(f"  critical {statistic.symbol} at {alpha:3.0%}: {estimate}")
        if self.unconverged:
            lines.append(f"  {describe_unconverged(self.unconverged, self.replicates)}")
        return "\n".join(lines)

    def _check_levels(self, alpha: ArrayLike) -> Floats:
        """Return the levels as an array, or raise an error if one needs more replicates."""
        levels = checks.as_levels(alpha)
        tail = np.min(np.minimum(levels, 1 - levels), initial=0.5)
        if tail * self.replicates < 1 - 1e-9:
            raise InputError(
                f"a tail of {tail:.3g} is beyond the reach of {self.replicates:,} replicates; "
                f"simulate at least {1 / tail:,.0f}, and better a hundred times that"
            )
        return levels


def simulate(
    distribution: Distribution,
    n: int,
    *,
    statistic: StatisticLike = "ppcc",
    shape: float | None = None,
    loc: float | None = None,
    scale: float | None = None,
    replicates: int = 100_000,
    positions: PositionsLike | None = None,
    quantiles: str = "exact",
    estimator: str | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: Progress | bool | None = None,
) -> NullDistribution:
    """Simulate the null distribution of the correlation coefficient r, or of another statistic.

    Parameters
    ----------
    distribution : str, Family, SciPy distribution or callable
        The distribution to draw samples from. It is a built-in family's name, ``"scipy:NAME"``,
        ``"python:MODULE:NAME"``, or anything that `define_family` takes or returns.
    n : int
        The sample size, from 3 to 1,000,000.
    statistic : {"ppcc", "ad", "cvm", "ks"} or UserStatistic
        The statistic: r, Anderson–Darling's A², Cramér–von Mises's W², Kolmogorov–Smirnov's D, or
        your own, from `define_statistic`.
    shape : float, optional
        The true shape, for a family that has one.
    loc, scale : float, optional
        A location or a scale that the test takes as known. Otherwise A², W² and D fit it in each
        sample. Only the fact that it is known changes the result, and not its value.
    replicates : int
        The number of samples to simulate, from 100 to 10¹². Memory use does not grow with it.
    positions : str, float or callable, optional
        The plotting positions: a name such as "blom" or "expected", the constant a in
        (i − a)/(n + 1 − 2a), or your own function ``rule(i, n)`` or ``rule(i, n, shape)``.
    quantiles : {"exact", "kirby", "wilson-hilferty"}
        The method for the theoretical quantiles of a Pearson III plot. Samples are always exact.
    estimator : {"moments", "unbiased", "lmoments", "ppcc", "fit"}, optional
        The estimator of each sample's shape. By default, the shape is known. A², W² and D take
        "fit", which fits the shape with the other parameters, and r takes the rest.
    censored : int or array of bool, optional
        The number of values censored at one limit. For several limits, give a mask in rank order.
    side : {"left", "right"}, optional
        The side of the censoring. Left-censored values lie below their limits, as non-detects do.
    rng : None, int or numpy.random.Generator
        The source of the seed. An integer gives the same numbers as that `seed` in a config.
    n_jobs : int, optional
        The number of cores to use, as in joblib. It does not change the result.
    progress : bool or callable, optional
        By default, a call that takes over a second shows a progress bar in a terminal or notebook.
        If a function is given, it is called with the number of variates drawn and the total.

    Returns
    -------
    NullDistribution
        The simulated distribution, which gives critical values and p-values.

    Examples
    --------
    >>> null = ppccsim.simulate("pearson3", 50, shape=1.0, rng=7)
    >>> round(null.critical_value(0.05), 2)
    0.97
    """
    n = checks.as_count(n, "n", checks.SIZES)
    (censoring, *others), _ = parse_censored(np.array(n), censored, side)
    if others:
        raise InputError("censored must be one count, or a mask with an entry for each rank")
    side = censoring.side if censoring else None
    model = NullModel.of(distribution, positions, quantiles, estimator, side, statistic, loc, scale)
    ranks = Ranks(n, censoring)
    replicates = checks.as_count(replicates, "replicates", checks.REPLICATES)
    true_shape = model.family.check_shape(shape)
    seed = seed_of(rng)
    n_jobs = check_jobs(n_jobs)
    tallied = simulate_tallies(model, ranks, true_shape, replicates, seed, n_jobs, progress)
    warn_of_unconverged(model.family.label(true_shape), tallied.tally.unconverged, replicates)
    return NullDistribution(
        distribution=model.family.name,
        n=n,
        shape=None if shape is None else true_shape,
        statistic_name=model.statistic.name,
        known=model.known,
        positions=model.reported_positions,
        quantiles=model.quantiles,
        estimator=model.estimator,
        censored=n - ranks.observed,
        side=side,
        replicates=replicates,
        unconverged=tallied.tally.unconverged,
        seed=seed,
        _tallied=tallied,
        _caption=model.identity(np.array([true_shape])).describe(model.family.shape_name),
    )


def simulate_tallies(
    model: NullModel,
    ranks: Ranks,
    shape: float,
    replicates: int,
    seed: int,
    n_jobs: int | None,
    progress: Progress | bool | None = None,
) -> TalliedDistribution:
    """Simulate the null distribution at one sample size and shape."""
    if not model.statistic.uses_plot:  # the kernels of r check their own input
        check_draws(model, Case.under_null(model, shape, ranks), ranks)
    cells = null_cells(model, ranks, [shape], replicates)
    with progress_reporter(progress, f"simulating {model.family.name}") as advance:
        (tally,) = tally_cells(cells, seed, ExecutionOptions(n_jobs), advance)
    return TalliedDistribution(tally, model.statistic)


def null_cells(model: NullModel, ranks: Ranks, shapes: list[float], replicates: int) -> list[Cell]:
    """Return a cell for the null distribution at each true shape. They share random numbers."""
    model = model.censored_as(ranks)

    def prepare(seed: int, shapes: list[float]) -> Job:
        cases = [Case.under_null(model, shape, ranks) for shape in shapes]
        return Draws.of(model, ranks, cases, Stream(seed))

    return [
        Cell(f"table {model.key(np.array([shape]))} {ranks}", ranks.n, replicates, prepare, shape)
        for shape in map(model.simulated_shape, shapes)
    ]
