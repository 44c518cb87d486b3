"""The state at which each solve begins: `starts` chooses how it is found, and `fit` fits it."""
