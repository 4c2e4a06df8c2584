"""Vector (SIMD) arithmetic for the kernels, and their compilation."""
