"""Vector arithmetic for the kernels, and the policy for compiling and caching them."""
