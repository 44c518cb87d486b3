"""The keys of a study file and of the workflow's configuration, and reading them."""
