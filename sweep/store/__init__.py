"""Where results live: Parquet tables, and their mirror in MLflow."""
