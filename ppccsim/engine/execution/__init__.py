"""Runs simulations on threads, joblib backends or a Dask cluster, with checkpoints."""
