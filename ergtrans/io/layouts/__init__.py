"""How the series lie in a table. Each layout has a file, and a line in `registry`."""
