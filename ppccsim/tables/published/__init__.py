"""The tables and equations that the papers print, and their comparison with ours."""
