"""The run folder: its lock, its Parquet parts, and the count of what they hold."""
