"""The NetCDF format, and readers for users' files."""
