"""Test statistics in NumPy, the estimators of shape, and the null model that they define."""
