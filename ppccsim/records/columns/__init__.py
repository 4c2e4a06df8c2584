"""Decides what each column holds: times, sites, quantities, statuses or values."""
