"""Transformed values back to levels, each series on its own calendar."""
