"""Checks of an annual record, and tests of a fitted distribution."""
