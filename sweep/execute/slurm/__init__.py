"""Running under Slurm: the batch script, and the Ray cluster that a job makes of its nodes."""
