"""Reading and validating a config, section by section."""
