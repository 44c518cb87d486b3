from .steps.differences import with_picture  # noqa: F401  # HANDOVER
