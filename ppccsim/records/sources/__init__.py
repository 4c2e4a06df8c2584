"""Turns text files, workbooks and pandas objects into rows of text."""
