"""The scalars that multiply the atoms of a polynomial equation, for the tensors and the tables."""
