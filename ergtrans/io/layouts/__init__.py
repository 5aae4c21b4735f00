"""How the series lie in a table: one file a layout."""
