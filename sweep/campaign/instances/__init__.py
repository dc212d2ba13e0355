"""Finding, loading and identifying instances."""
