from .costs import crossing  # noqa: F401  # HANDOVER
