"""Studies: their schema, their plan, and the stages of the workflow."""
