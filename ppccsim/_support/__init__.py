"""Helpers that every part uses: argument checks, warnings, text, safe writing and numerics."""
