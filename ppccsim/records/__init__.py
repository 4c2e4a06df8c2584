"""Users' files into labelled series."""
