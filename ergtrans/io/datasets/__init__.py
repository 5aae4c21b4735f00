"""Parquet that stays on disk, and is read some series at a time."""
