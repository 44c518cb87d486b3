"""Users' files of snapshots."""
