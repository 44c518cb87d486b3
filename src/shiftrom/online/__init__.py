"""From a problem and a basis to a reduced model, and its solves."""
