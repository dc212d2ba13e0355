"""SMAC's scenarios, parameter files and wrappers."""
