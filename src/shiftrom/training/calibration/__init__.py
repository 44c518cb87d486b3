"""Finding parameters from measurements."""
