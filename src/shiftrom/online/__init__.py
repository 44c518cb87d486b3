"""Models: a basis, and a way to get its amplitudes and paths at new parameters."""
