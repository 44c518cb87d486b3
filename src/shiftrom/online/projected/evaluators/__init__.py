"""The ways to evaluate the reduced equation."""
