"""The work of each job, from the snapshots to the speed-up."""
