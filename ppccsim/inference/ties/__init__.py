"""Tied values in a tested sample: the allowance for rounding, and the warnings."""
