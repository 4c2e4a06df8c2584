"""Table files, interpolation, closed forms and the published tables."""
