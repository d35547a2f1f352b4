"""Sweeps in parts that need not talk: dealing the work out, and merging the stores."""
