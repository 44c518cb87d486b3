"""The affine terms of a polynomial equation, and their scalars: what the tensors and the tables share."""
