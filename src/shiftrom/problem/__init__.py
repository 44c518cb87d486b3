"""The full-order model: expressions, terms, difference operators and the solve."""
