"""Inputs: named functions of time or of space, given by tables."""

from .loading import load_table, load_tables
from .settings import Input
from .table import Table

__all__ = ["Input", "Table", "load_table", "load_tables"]
