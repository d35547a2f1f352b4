"""Holding stored results against recomputed ones: before a run adds to them, and for `verify`."""
