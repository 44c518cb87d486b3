"""The shared vocabulary: errors, grids, snapshots, norms, transformations and storage."""
