"""Changing what a store holds: sweeps' records, their results and their runs."""
