"""Modes and amplitudes for known paths."""
