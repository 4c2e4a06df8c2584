"""Compiled fits of a location, scale and shape, which serve replicates and users' data alike.

Samples need different numbers of steps, so they are fitted one at a time, and here the SIMD lanes
hold sixteen consecutive ranks of one sample.
"""
