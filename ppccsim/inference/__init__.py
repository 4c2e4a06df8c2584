"""Tests of samples, and look-ups of critical values and p-values."""
