"""Turning a table into one record for each site, dated and in time order."""
