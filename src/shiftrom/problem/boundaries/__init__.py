"""Boundary conditions: their keys in `settings`, and what they do on a grid in `conditions`.

`derivatives` closes each term of an equation with them, by what `sides` and `centres` deduce.
"""
