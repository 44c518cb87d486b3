"""What the paper's targets are made from. The Snakefile reads this, so it imports nothing."""

# The paper's studies, by their roles. The meshes run from coarse to fine.
ROLES = {
    "advection": ["advection_diffusion"],
    "sweep": ["velocity_sweep"],
    "inflow": ["inflow_200", "inflow_400", "inflow_800", "inflow_1600"],
    "wave": ["wave"],
    "burgers": ["burgers"],
    "converged": ["burgers_converged"],
}
# The roles that each figure draws on.
FIGURES = {
    "figure_7_1": ["advection"],
    "figure_7_2": ["sweep"],
    "figure_7_3": ["inflow"],
    "figure_7_4": ["inflow"],
    "figure_7_5": ["wave"],
    "figure_7_6": ["burgers"],
    "figure_7_7": ["burgers"],
    "phase_conditions": ["advection", "converged"],
    "error_bounds": ["sweep"],
    "shift_derivative": ["converged", "inflow"],
}
TABLES = ("claims", "table_7_1", "table_7_2")
PUBLISHED = ("velocity_sweep", "inflow_error_decay")  # the curves in config/published
