"""Finding the paths of moving structures in snapshots."""
