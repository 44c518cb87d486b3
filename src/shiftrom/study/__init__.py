"""Studies: their schema, the stages of the workflow, and the claims of the paper."""
