"""Forecasts from many past origins, and their scores."""
