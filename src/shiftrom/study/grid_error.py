from .steps.grid_error import with_grid_error  # noqa: F401  # HANDOVER
