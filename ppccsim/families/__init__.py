"""Families of distributions: the built-in ones, SciPy's and a user's own."""
