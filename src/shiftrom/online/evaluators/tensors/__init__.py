"""Constant reduced operators."""
