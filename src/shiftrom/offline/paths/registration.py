from .alignment import registered_path  # noqa: F401  # HANDOVER
