"""Configs and their runs."""
