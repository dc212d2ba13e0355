"""Everything about MLflow, which mirrors the store."""
