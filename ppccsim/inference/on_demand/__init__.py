"""Null distributions that are simulated when a test first needs them, and their cache."""
