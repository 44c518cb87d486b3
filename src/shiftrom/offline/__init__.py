"""From snapshots to a basis: POD, shifted POD and paths. Nothing here knows an equation."""
