"""Where results live: Parquet tables, and a folder for each campaign."""
