"""Transformations T(p), with their adjoints and their derivatives in p."""
