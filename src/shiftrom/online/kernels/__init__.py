"""The compiled part of the online stage."""
