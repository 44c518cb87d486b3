"""The formats of users' files, a module each.

To add a format, write a `Reader` in a new module, and give it a row in `detection.SIGNATURES`.
"""
