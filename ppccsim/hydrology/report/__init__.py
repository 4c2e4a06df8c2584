"""A frequency analysis as text, plots and an HTML page."""
