"""Speed as ratios to baselines, all measured in one run."""
