"""Test statistics in NumPy, the estimators of shape, and the null model that they define."""

from ppccsim.statistics.ppcc import PPCC

STATISTICS = {statistic.name: statistic for statistic in [PPCC]}
"""Every statistic, by name. A new one is a module like `ppcc.py`, and an entry here."""
