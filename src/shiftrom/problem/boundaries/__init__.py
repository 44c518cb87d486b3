"""Boundary conditions: their keys in `settings`, and what they do on a grid in `conditions`."""
