"""Forecasts in levels, and their scores."""
