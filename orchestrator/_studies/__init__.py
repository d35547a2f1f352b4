"""Studies: their schema, their files, and the built-in ones."""
