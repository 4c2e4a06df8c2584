"""Closed forms: formulas that are fitted to a table of critical values."""
