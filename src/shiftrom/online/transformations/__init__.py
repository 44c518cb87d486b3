"""The built-in transformations as kernels: the compiled twins of `core.transforms`."""
