from ..listing import Files, files_in, with_companions  # noqa: F401  # HANDOVER
