"""The files that a study leaves, and reading them again."""
