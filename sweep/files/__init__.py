"""Reading people's YAML, numbers, paths and tables."""
