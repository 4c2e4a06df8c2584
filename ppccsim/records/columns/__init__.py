"""Deciding what each column holds: times, sites, quantities, censoring or values."""
