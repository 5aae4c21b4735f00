"""Files in and out. Reading runs in stages: bytes, cells, the table, numbers, dates, layout."""
