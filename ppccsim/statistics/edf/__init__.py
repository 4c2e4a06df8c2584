"""Statistics of the empirical distribution function (EDF), and what their fits need to know."""
