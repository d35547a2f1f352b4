"""The file: where it is, opening and locking it, and its formats."""
