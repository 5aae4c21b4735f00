"""The content of each command's page."""
