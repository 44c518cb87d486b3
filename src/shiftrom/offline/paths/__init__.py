"""Choosing and refining the paths of frames that a user does not give."""
