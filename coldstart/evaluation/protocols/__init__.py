"""Running trials: splits, simulated users, scores for each seed, and where the seeds run."""
