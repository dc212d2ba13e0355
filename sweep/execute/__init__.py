"""Running runs: in this process or on Ray."""
