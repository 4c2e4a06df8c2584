"""The text, plots and HTML page that present a frequency analysis."""
