"""The Grubbs–Beck test of Bulletin 17B, which finds low outliers among annual peaks."""

import numpy as np

from ppccsim._support.checks import Floats


def low_outlier_threshold(peaks: Floats) -> float:
    """Return the flow below which a peak is a low outlier, by a one-sided test at the 10% level.

    The formula for K_N is within 0.004 of the Bulletin's table, which covers 10 to 149 years.
    """
    y, size = np.log(peaks), np.log10(len(peaks))
    k_n = -0.9043 + 3.345 * np.sqrt(size) - 0.4046 * size
    return float(np.exp(y.mean() - k_n * y.std(ddof=1)))


def round_threshold(threshold: float, peaks: Floats) -> float:
    """Round a threshold to the fewest digits, at least three, that keep the same peaks below it."""
    for digits in range(3, 17):
        short = float(f"{threshold:.{digits}g}")
        if np.sum(peaks < short) == np.sum(peaks < threshold):
            return short
    return threshold
