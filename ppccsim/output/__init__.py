"""Plots and text tables that show the engine's results."""
