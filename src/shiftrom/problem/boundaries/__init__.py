"""Boundary conditions: their keys, what they do on a grid, and how they fold into the terms."""
