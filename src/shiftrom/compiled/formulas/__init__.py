"""Expressions for kernels to evaluate at many points: `scope` compiles them, and `kernels` runs them."""

from .scope import FIRST_PARAMETER, Formula, Scope, Symbols

__all__ = ["FIRST_PARAMETER", "Formula", "Scope", "Symbols"]
