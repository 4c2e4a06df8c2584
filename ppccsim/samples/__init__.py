"""Ordered samples: a user's data, censoring, ranks, plotting positions, moments and rounding."""
