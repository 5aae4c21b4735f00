"""Arrays in, arrays out. A block has one row a series, and time runs along the last axis."""
