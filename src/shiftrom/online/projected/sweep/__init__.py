"""The compiled solve of a batch of parameter points."""
