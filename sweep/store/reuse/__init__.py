"""Whether stored runs still stand for the code as it is now, and `--keep-runs`."""
