"""Vector operations for kernels."""
