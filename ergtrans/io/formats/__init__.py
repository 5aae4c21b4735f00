"""Bytes and objects of each kind, into columns."""
