"""The steps of a frequency analysis, from its settings to its verdict."""
