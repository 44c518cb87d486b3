"""The full right-hand side between two constant matrices."""
