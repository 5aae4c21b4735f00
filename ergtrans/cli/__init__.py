"""The command line: one short file a command, over the same code as the Python functions."""
