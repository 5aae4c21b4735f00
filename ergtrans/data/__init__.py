"""Panels, their calendars, and tables of results."""
