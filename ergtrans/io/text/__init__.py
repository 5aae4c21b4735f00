"""Rows of text, from a delimited file or a sheet, into columns."""
