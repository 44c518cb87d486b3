"""Models that are built to an accuracy, from full runs."""
