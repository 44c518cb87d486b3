"""Quadrature at points that move with the frames."""
