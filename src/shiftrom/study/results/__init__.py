"""A finished study: its stored errors, their summary, and which model to use."""
