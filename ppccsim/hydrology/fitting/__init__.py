"""The procedures that fit a distribution to annual flows, and the bootstrap of a fit."""
