"""Models that solve no equation: they interpolate the paths and amplitudes of runs in the parameters."""
