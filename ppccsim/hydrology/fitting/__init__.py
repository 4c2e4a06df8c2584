"""The procedures that fit a distribution to annual flows, and their bootstrap."""
