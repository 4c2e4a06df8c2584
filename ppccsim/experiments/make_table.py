"""The function `make_table`, which simulates one table from keywords instead of a config."""

import re
from contextlib import nullcontext
from typing import Any

from numpy.typing import ArrayLike

from ppccsim._support.checks import InputError, check_jobs, option
from ppccsim._support.progress import Progress, progress_reporter
from ppccsim._support.warnings import warn_unused
from ppccsim.engine.execution.cells import ExecutionOptions
from ppccsim.engine.execution.checkpoint import open_checkpoint
from ppccsim.engine.random_streams import seed_of
from ppccsim.experiments.config import Config, check_cell_count, make_section
from ppccsim.experiments.config_values import as_toml_values
from ppccsim.experiments.run import simulate_sections
from ppccsim.experiments.sections.critical_values import CalibrationSection, TableSection
from ppccsim.families.find_family import Distribution, find_family
from ppccsim.samples.censoring import check_side
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.statistics.find_statistic import StatisticLike, find_statistic
from ppccsim.statistics.identity import SEARCHES
from ppccsim.statistics.null_model import check_suits
from ppccsim.tables.table import Table


def make_table(
    distribution: Distribution,
    n: ArrayLike,
    *,
    statistic: StatisticLike = "ppcc",
    shape: ArrayLike | None = None,
    loc: float | None = None,
    scale: float | None = None,
    censored_share: ArrayLike | None = None,
    side: str | None = None,
    replicates: ArrayLike | None = None,
    precision: float | None = None,
    positions: PositionsLike | None = None,
    quantiles: str = "exact",
    estimator: str | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: Progress | bool | None = None,
) -> Table:
    """Simulate a table of critical values, with a cell for every pair of n and shape.

    For a table that takes hours, use `run`, which saves its work as it goes. The arguments that
    are not listed here are those of `simulate`.

    Parameters
    ----------
    n : int or sequence
        These are the sample sizes.
    shape : float or sequence, optional
        These are the shapes. With the estimator "ppcc" or "fit" and no shapes, the result is a
        calibration, which is the table for a test that estimates the shape.
    censored_share : float or sequence, optional
        This adds an axis for the share of the values that are censored at one limit.
    replicates : int or sequence, optional
        This is the number of samples to simulate, or one for each n. The default is 100,000.
    precision : float, optional
        Simulate until the relative standard error of 1 − r, or of another statistic, is at most
        this at the 5% level. It takes the place of `replicates`.

    Examples
    --------
    >>> table = ppccsim.make_table("scipy:t", n=[10, 20, 50], shape=[3, 5, 10], rng=7)
    >>> table.to_frame(alpha=0.05).round(2)  # doctest: +NORMALIZE_WHITESPACE
    df  3.0   5.0   10.0
    n
    10  0.86  0.89  0.91
    20  0.86  0.91  0.94
    50  0.87  0.94  0.96
    """
    family = find_family(distribution)
    keys = {
        "name": re.sub(r"[^\w .+-]+", " ", family.name.removeprefix("scipy:")).strip(" .+-"),
        "distribution": family,
        "statistic": statistic,
        "loc": loc,
        "scale": scale,
        "n": n,
        "replicates": replicates,
        "precision": precision,
        "positions": positions,
        "quantiles": quantiles,
    }
    if shape is None and str(estimator).lower() in SEARCHES:
        check_suits(find_statistic(statistic), family, str(estimator).lower(), None)
        if censored_share is not None:
            raise InputError("a calibration has no censored_share; tests make those on demand")
        if check_side(side, is_censored=False):
            reason = "a calibration is for whole samples; tests make censored ones on demand"
            warn_unused(option("side", side), reason)
        section = make_section(CalibrationSection, as_toml_values(keys), {}, [])
    else:
        keys |= {"shape": shape, "estimator": estimator}
        keys |= {"censored_share": censored_share, "side": side}
        section = make_section(TableSection, as_toml_values(keys), {}, [])
    check_cell_count(section.count_cells())
    section.check()
    config, execution = Config("", seed_of(rng), [section]), ExecutionOptions(check_jobs(n_jobs))
    between_rounds = nullcontext() if precision is None else open_checkpoint(None)
    reporter = progress_reporter(progress, f"tabulating {family.name}")
    with between_rounds as checkpoint, reporter as advance:
        table = simulate_sections(config, execution, advance, checkpoint)[section.name]
    assert isinstance(table, Table)
    return table
