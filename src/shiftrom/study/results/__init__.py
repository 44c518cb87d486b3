"""A finished study: its stored errors, their summary, and which model to use."""

from .stored import Results  # noqa: F401  # HANDOVER
