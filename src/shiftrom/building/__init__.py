"""Models that are built to an accuracy, in four steps: sample, fit, select and validate."""
