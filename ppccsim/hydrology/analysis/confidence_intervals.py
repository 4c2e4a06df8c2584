"""Confidence intervals of design flows, from the distributions that could have given the record."""

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Range
from ppccsim.hydrology.analysis.fitting_task import Task
from ppccsim.hydrology.fitting.bootstrap import Resampling
from ppccsim.hydrology.fitting.frequency_curve import Curve, is_flowing

_LEAST_SHARE = 0.1  # of the replicates, that can show what is possible


def of_curve(
    curve: Curve, resampling: Resampling, task: Task, design: dict[float, float]
) -> dict[float, Range]:
    truths = Curve(curve.form, *resampling.truths(), task.low_shares)
    draws = truths.flows(np.array([task.probabilities[period] for period in design]))
    is_solved = ~np.isnan(draws).any(axis=1)
    if is_solved.mean() <= 0.5:
        return {}
    tail = (1 - task.confidence) / 2
    low, high = np.quantile(draws[is_solved], [tail, 1 - tail], axis=0, method="weibull")
    # Only the limits are held to what is possible. Dropping the impossible replicates would move
    # both limits, and miss a truth whose bound lies just beyond the record.
    possible = draws[is_solved & _admit_the_record(truths, curve, task.ordered)]
    if len(possible) >= _LEAST_SHARE * len(draws):
        lowest, highest = _next_beyond(possible, draws[is_solved])
        low, high = np.maximum(low, lowest), np.minimum(high, highest)
    if resampling.procedure.tail is None:  # a tail fit's interval corrects its known bias
        estimates = list(design.values())
        low, high = np.minimum(low, estimates), np.maximum(high, estimates)
    if task.low > task.zeros:  # nothing is known of the flows below the threshold
        low, high = np.where(low < task.threshold, 0, low), np.maximum(high, task.threshold)
    return dict(zip(design, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def _next_beyond(possible: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Return the nearest draws below and above all the possible ones, or infinity for none.

    What is possible ends somewhere between the last possible draw and the next one. Stopping at the
    former would cut off true flows, and more of them the fewer the replicates.
    """
    below = draws.max(axis=0, where=draws < possible.min(axis=0), initial=-np.inf)
    above = draws.min(axis=0, where=draws > possible.max(axis=0), initial=np.inf)
    return below, above


def _admit_the_record(truths: Curve, curve: Curve, ordered: Floats) -> NDArray[np.bool_]:
    """Whose bounds admit every flow. If the fit's own do not, they may miss by twice as much."""
    (lower, upper), (own_lower, own_upper) = truths.bounds(), curve.bounds()
    lowest = ordered[0] + 2 * max(own_lower - ordered[0], 0)
    highest = ordered[-1] - 2 * max(ordered[-1] - own_upper, 0)
    return np.ravel((lower <= lowest) & (upper >= highest))


def of_zeros(task: Task) -> dict[float, Range]:
    """With no fit there is an interval only where even the fewest plausible zeros give 0."""
    if task.low_shares is None or task.low > task.zeros:
        return {}
    fewest = np.quantile(task.low_shares, (1 - task.confidence) / 2)
    return {t: (0.0, 0.0) for t in task.settled if not is_flowing(task.probabilities[t], fewest)}
