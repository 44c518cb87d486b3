"""Snapshots in many files: a file a time step (`series`), or a file a run (`runs`)."""
