"""Holding results against recomputed ones: before a run adds to them, on each node, and for `verify` and `replay`."""
