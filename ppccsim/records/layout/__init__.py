"""Finds the table among the rows, with its header, and gives each value a row."""
