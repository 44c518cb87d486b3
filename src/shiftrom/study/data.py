from .steps.snapshots import full_solutions  # noqa: F401  # HANDOVER
