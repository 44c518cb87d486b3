from .workflow.plan import _plan_study, read_study  # noqa: F401  # HANDOVER
