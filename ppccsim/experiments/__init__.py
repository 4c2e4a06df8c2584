"""Configs that describe tables and studies, and the runs that simulate them."""
