"""Reads single cells: dates, numbers, codes for missing values, and headings."""
