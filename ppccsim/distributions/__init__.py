"""Families, plotting positions, shape estimators and the statistic."""
