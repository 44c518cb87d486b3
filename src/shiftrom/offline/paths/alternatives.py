from .finder import candidate_paths as motions  # noqa: F401  # HANDOVER
