"""Published tables and equations, and their comparison with simulated tables."""
