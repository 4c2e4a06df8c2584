"""Plots and text tables of the engine's results."""
