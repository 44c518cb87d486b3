"""Reduced operators as tables in the paths."""
