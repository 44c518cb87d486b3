"""The project's own NetCDF format: writing whole files, versions and migrations."""
