"""Calibrations: critical values that hold their level when the shape is estimated."""
