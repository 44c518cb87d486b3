"""Reduced operators as tables in the paths.

Offline, `blocks` says which tables are needed, and `tabulate` computes them. Online, `evaluator` lays them
out as the records of `record`, and `kernels` interpolates in them.
"""
