"""Reads users' data files into a labelled series of values for each site."""
