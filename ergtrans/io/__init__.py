"""Files in and out.

`formats` turns a file or an object into rows of text or into typed columns. `text` finds the table
in such rows. Either way the result is a `Frame`, which `layouts` turns into a panel, with the help
of `dates`. `datasets` does the same for Parquet that is too large to hold.
"""
