"""The λ table as a file: its columns, reading it back, and matching it to a panel."""
