"""The full model on the compiled core. `problem.system` and `problem.plain` are its plain twins.

`program` cuts an equation into passes over the grid, `kernels` runs them, and `run` steps in time.
"""
