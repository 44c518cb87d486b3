"""Inputs: named functions of time or of space, given by tables."""

from .loading import check_cover, load_table, load_tables, with_replacements
from .settings import Input
from .table import Table

__all__ = ["Input", "Table", "check_cover", "load_table", "load_tables", "with_replacements"]
