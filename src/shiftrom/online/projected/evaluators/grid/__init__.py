"""The paper's equations on the full grid, compiled."""
