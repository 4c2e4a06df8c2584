"""Frequency analysis of floods and low flows, from a river's record to its design flows."""
