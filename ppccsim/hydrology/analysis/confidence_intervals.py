"""Bootstrap confidence intervals of design flows."""

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Range
from ppccsim.hydrology.analysis.fit_input import FitInput
from ppccsim.hydrology.fitting.bootstrap import ParametricBootstrap
from ppccsim.hydrology.fitting.frequency_curve import FrequencyCurve, is_above_low_share

_LEAST_SHARE = 0.1  # with a smaller share of possible replicates, the limits are not narrowed


def curve_intervals(
    curve: FrequencyCurve,
    resampling: ParametricBootstrap,
    inputs: FitInput,
    design: dict[float, float],
) -> dict[float, Range]:
    """Return each design flow's interval, from distributions that could have given the record."""
    truths = FrequencyCurve(curve.family, *resampling.truths(), inputs.low_shares)
    draws = truths.flows(np.array([inputs.probabilities[period] for period in design]))
    is_solved = ~np.isnan(draws).any(axis=1)
    if is_solved.mean() <= 0.5:
        return {}
    tail = (1 - inputs.confidence) / 2
    low, high = np.quantile(draws[is_solved], [tail, 1 - tail], axis=0, method="weibull")
    # A replicate is possible if its bounds admit the record, and the limits must stay within the
    # range of such replicates. Dropping the others instead would move both limits, and would miss
    # a true distribution whose bound lies just beyond the record.
    possible = draws[is_solved & _admit_the_record(truths, curve, inputs.ordered)]
    if len(possible) >= _LEAST_SHARE * len(draws):
        lowest, highest = _next_beyond(possible, draws[is_solved])
        low, high = np.maximum(low, lowest), np.minimum(high, highest)
    if resampling.procedure.tail is None:  # a tail fit's interval corrects its known bias
        estimates = list(design.values())
        low, high = np.minimum(low, estimates), np.maximum(high, estimates)
    if inputs.below_threshold:  # nothing is known of the flows below the threshold
        low, high = np.where(low < inputs.threshold, 0, low), np.maximum(high, inputs.threshold)
    return dict(zip(design, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def _next_beyond(possible: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Return the nearest draws below and above all the possible ones, or infinity for none.

    The possible range ends between the last possible draw and the next draw. Stopping at the former
    would cut off true flows, the more so with few replicates.
    """
    below = draws.max(axis=0, where=draws < possible.min(axis=0), initial=-np.inf)
    above = draws.min(axis=0, where=draws > possible.max(axis=0), initial=np.inf)
    return below, above


def _admit_the_record(
    truths: FrequencyCurve, curve: FrequencyCurve, ordered: Floats
) -> NDArray[np.bool_]:
    """Return a mask of the replicates whose bounds admit every observed flow.

    If the fit's own bound excludes a flow, a replicate's bound may miss it by twice as much.
    """
    (lower, upper), (own_lower, own_upper) = truths.bounds(), curve.bounds()
    lowest = ordered[0] + 2 * max(own_lower - ordered[0], 0)
    highest = ordered[-1] - 2 * max(ordered[-1] - own_upper, 0)
    return np.ravel((lower <= lowest) & (upper >= highest))


def zero_intervals(inputs: FitInput) -> dict[float, Range]:
    """Return the interval (0, 0) for each flow that is 0 even with the fewest plausible zeros."""
    if inputs.low_shares is None or inputs.below_threshold:
        return {}
    fewest = np.quantile(inputs.low_shares, (1 - inputs.confidence) / 2)
    return {
        t: (0.0, 0.0)
        for t in inputs.zero_periods
        if not is_above_low_share(inputs.probabilities[t], fewest)
    }
