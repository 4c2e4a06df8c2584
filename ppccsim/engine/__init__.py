"""The kernel, random streams, tallies and the parallel runner."""
