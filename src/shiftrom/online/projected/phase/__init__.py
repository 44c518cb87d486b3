"""The phase conditions: `plain` states them, and `kernels` is their compiled twin."""
