"""Low outliers among annual peaks, by the Grubbs–Beck test of Bulletin 17B."""

import numpy as np

from ppccsim._support.checks import Floats


def low_outlier_threshold(peaks: Floats) -> float:
    """K_N standard deviations below the mean of the logarithms: a one-sided test at 10%.

    The formula is within 0.004 of the Bulletin's table of K_N, which runs from 10 to 149 years.
    """
    y, size = np.log(peaks), np.log10(len(peaks))
    k_n = -0.9043 + 3.345 * np.sqrt(size) - 0.4046 * size
    return float(np.exp(y.mean() - k_n * y.std(ddof=1)))


def rounded(threshold: float, peaks: Floats) -> float:
    """With three digits, or as many as keep the same peaks below it."""
    for digits in range(3, 17):
        short = float(f"{threshold:.{digits}g}")
        if np.sum(peaks < short) == np.sum(peaks < threshold):
            return short
    return threshold
